//! The memory that the kernels and their caller share. Everything in it is a 64-bit word.
//!
//! An *op* is the address of a kernel, a byte offset to add to the shards that it names, and its
//! operands. Each kernel ends by jumping to the kernel of the next op, so registers keep their
//! values. A *pass* runs a list of ops several times, moving on through the shards. The *frame* has
//! the state of the pass, and then the address of each shard.

/// The word of an op that has the offset, and that which has the first operand.
pub const ACROSS: usize = 1;
#[allow(missing_docs, reason = "explained above")]
pub const OPERANDS: usize = 2;

/// The words of a pass. A list of passes ends with one whose `OPS` is zero.
pub mod pass {
    /// The address of the first op. The last is [`Next`](crate::Kernel::Next).
    pub const OPS: usize = 0;
    /// The offset in the shards at which it starts.
    pub const START: usize = 1;
    /// How far each round moves on.
    pub const STEP: usize = 2;
    /// How many rounds are left, at least one.
    pub const ROUNDS: usize = 3;
    /// The distance between the rows of a shard.
    pub const PITCH: usize = 4;
    /// The bits in which each step differs from the one before, so that two steps can take turns.
    pub const TOGGLE: usize = 5;
    /// How many words a pass has.
    pub const WORDS: usize = 6;
}

/// The address of the pass in hand.
pub const PASS: usize = 0;
/// The offset of the round in hand.
pub const OFFSET: usize = 1;
/// The address of the working memory.
pub const SCRATCH: usize = 2;
/// The address of some zeros, less `OFFSET`, so that it can stand in for a shard's.
pub const ZEROS: usize = 3;
/// The address of the first shard.
pub const SHARDS: usize = 4;

/// The size of a row of a whole block, and of a scratch column of the fixed kernels.
pub const PACKET: usize = 64;
