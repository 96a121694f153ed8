//! The memory that the kernels and their caller share. Everything in it is a 64-bit word.
//!
//! An *op* is the address of a kernel, and then its operands. Each kernel ends by jumping to the kernel
//! of the next op, so registers keep their values. A *routine* is a list of ops, and a *pass* runs one
//! several times, moving on through the shards. The *frame* has the state of the pass, and then the
//! address of each shard.

/// The word of an op that has its first operand.
pub const OPERANDS: usize = 1;

/// The words of a routine.
pub mod routine {
    /// The address that its tables are counted from.
    pub const TABLES: usize = 0;
    /// How far apart its strips keep their columns in the scratch.
    pub const STRIP_DISTANCE: usize = 1;
    /// Its first op. The last one ends the round.
    pub const OPS: usize = 2;
}

/// The words of a pass. A list of passes ends with one whose `ROUTINE` is zero.
pub mod pass {
    /// The address of the routine.
    pub const ROUTINE: usize = 0;
    /// The offset in the shards at which it starts.
    pub const START: usize = 1;
    /// How far each round moves on.
    pub const STEP: usize = 2;
    /// How many rounds are left, at least one.
    pub const ROUNDS: usize = 3;
    /// The distance between the rows of a shard.
    pub const PITCH: usize = 4;
    /// How many strips a round has, or how often a kernel that loops by itself does so.
    pub const TURNS: usize = 5;
    /// The bytes of a vector that count: a bit for each if the target
    /// [has masks](crate::Target::has_masks), and otherwise the address of a byte for each.
    pub const MASK: usize = 6;
    /// With masks, a bit for each 16-bit word that has any of those bytes.
    pub const EVEN_WORDS: usize = 7;
    /// And a bit for each lane of those words.
    pub const EVEN_LANES: usize = 8;
    /// How many words a pass has.
    pub const WORDS: usize = 9;
}

/// The address of the pass in hand.
pub const PASS: usize = 0;
/// The offset of the strip in hand.
pub const OFFSET: usize = 1;
/// The address of its working memory.
pub const SCRATCH: usize = 2;
/// Its number within the round.
pub const STRIP: usize = 3;
/// The address of the routine's tables.
pub const TABLES: usize = 4;
/// The address of some zeros, less the offset of the round, so that it can stand in for a shard's.
pub const ZEROS: usize = 5;
/// Not zero if the shards are too large for the caches.
pub const ARE_LARGE: usize = 6;
/// The address of the first shard.
pub const SHARDS: usize = 7;

/// The size of a row of a whole block.
pub const PACKET: usize = 64;
