//! The kernels, each written once over [`Isa`], and the table that dispatches to them.
//!
//! Ring kernels see only *standard blocks*: p - 1 rows of 64 bytes, back to back. The transfer
//! kernels bring every other layout into that shape.

pub(crate) mod chain;
mod division;
pub(crate) mod elimination;
pub(crate) mod field;
pub(crate) mod flat;
pub(crate) mod place;
pub(crate) mod power_sums;
pub(crate) mod product;
pub(crate) mod rows;
pub(crate) mod shape;
mod single;
pub(crate) mod solver;
mod sums;
mod sweep;
pub(crate) mod transfer;
mod transpose;
mod window;

use crate::buffers::{MAX_BUFFERS, SLOTS};
use crate::vector::Isa;

/// The size of a row of a standard block.
pub(crate) const PACKET: usize = 64;

#[repr(align(64))]
pub(crate) struct Zeros([u8; transfer::MAX_BLOCKS * power_sums::MAX_PRIME * PACKET]);

/// What a kernel reads in place of an absent buffer.
static ZEROS: Zeros = Zeros([0; _]);

/// A loop that is always unrolled, so that arrays indexed by it become registers.
///
/// What its body calls must be inlined for speed, but not in debug builds, where that would take
/// minutes to compile and megabytes of stack.
macro_rules! unrolled {
    ($n:ident in 0..$end:expr => $body:block) => {
        unrolled!(@ $n, $end, $body, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22)
    };
    ($n:ident in 0..$end:expr, short => $body:block) => {
        unrolled!(@ $n, $end, $body, 0 1 2 3 4 5)
    };
    (@ $n:ident, $end:expr, $body:block, $($value:literal)*) => {{
        const { assert!($end <= [$($value),*].len()) };
        $(
        if const { $value < $end } {
            let $n: usize = $value;
            $body
        }
    )*}};
}
use unrolled;

/// Runs the copy of `$body` in which the constant `$n` equals `$value`, which must be in range. The
/// comparisons compile to one jump.
macro_rules! switch {
    ($value:expr, $n:ident in 0..$end:expr => $body:block) => {{
        let value = $value;
        'done: {
            unrolled!($n in 0..$end => {
                if usize::from(value) == $n {
                    $body;
                    break 'done;
                }
            });
            core::hint::unreachable_unchecked()
        }
    }};
}
use switch;

/// A loop that [`Isa::enter`] compiles for one instruction set.
pub(crate) trait Kernel {
    type Op;
    type Data;

    /// # Safety
    ///
    /// The CPU must have `I`, and the arguments must keep the contracts that their types state.
    unsafe fn run<I: Isa>(op: &Self::Op, data: &Self::Data);
}

pub(crate) type Entry<Op, Data> = unsafe fn(&Op, &Data);

/// A place in [`Frame::buffers`]: the inputs, then the outputs. Zeros have no entry.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Slot(u16);

impl Slot {
    pub(crate) const ZEROS: Self = Self(SLOTS as u16);

    pub(crate) const fn input(index: u8) -> Self {
        Self(index as u16)
    }

    pub(crate) const fn output(index: u8) -> Self {
        Self(MAX_BUFFERS as u16 + index as u16)
    }

    pub(crate) const fn index(self) -> usize {
        self.0 as usize
    }

    /// The index among the inputs or among the outputs.
    pub(crate) const fn buffer(self) -> usize {
        self.index() % MAX_BUFFERS
    }
}

/// A few standard blocks in progress.
///
/// For each tile of blocks, `scratch` must hold `stride` bytes of columns. A column has p rows of
/// [`row_bytes`] each, and then a bias row for the row kernels. Kernels may only read rows that an
/// earlier kernel wrote for the same blocks.
pub(crate) struct Frame {
    pub(crate) scratch: *mut u8,
    pub(crate) stride: usize,
    pub(crate) blocks: usize,
    pub(crate) prime: usize,
    /// p⁻¹ modulo 2⁶⁴.
    pub(crate) prime_inverse: u64,
    /// The program's row orders, which [`rows::Operand::order`] indexes.
    pub(crate) orders: *const u32,
    /// How far ahead of each load to prefetch, or 0.
    pub(crate) lookahead: usize,
    /// For each slot that the op names, `offset` bytes before the frame's standard blocks.
    pub(crate) buffers: *const *mut u8,
    pub(crate) offset: usize,
    /// Write outputs past the caches. Only for registers of a whole packet, and outputs that suit
    /// [`Isa::stream`].
    pub(crate) stream: bool,
    /// The distance between the rows of a buffer, for strided kernels. If it is less than a packet
    /// there is one block, and each of its rows ends a packet that overlaps those before.
    pub(crate) pitch: usize,
    /// How many bytes at the start of each packet of a lone block need no work.
    pub(crate) skip: usize,
}

/// One vector's width of one block: its offset in the frame's buffers, and its columns.
#[derive(Clone, Copy)]
struct Strip {
    at: usize,
    columns: *mut u8,
}

/// The size of a row of a scratch column.
const fn row_bytes<I: Isa>(prime: usize) -> usize {
    if chain::serves::<I>(prime) { PACKET } else { I::ROW }
}

impl Frame {
    /// Prefetches ahead of the strip at offset `at`, which starts at `strip`. The strips of a block
    /// share the work.
    #[inline(always)]
    unsafe fn prefetch<I: Isa>(&self, strip: *const u8, prime: usize, at: usize) {
        let share = (prime - 1).div_ceil(PACKET / I::BYTES);
        let first = strip.wrapping_add(self.lookahead + at % PACKET / I::BYTES * share * PACKET);
        for line in 0..share {
            // SAFETY: the caller has the instruction set, and a prefetch may point anywhere.
            unsafe { I::prefetch(first.wrapping_add(line * PACKET)) };
        }
    }

    /// The start of a block's columns, whose rows have `row` bytes.
    #[inline(always)]
    fn columns(&self, block: usize, row: usize) -> *mut u8 {
        self.scratch.wrapping_add(block * PACKET / row * self.stride + block * PACKET % row)
    }

    /// The number of the first strip that needs work, and that after the last.
    #[inline(always)]
    fn strips<I: Isa>(&self) -> (usize, usize) {
        (self.skip % PACKET / I::BYTES, self.blocks * (PACKET / I::BYTES))
    }

    #[inline(always)]
    fn strip<I: Isa, const P: usize>(&self, n: usize) -> Strip {
        let (block, across) = (n / (PACKET / I::BYTES), n % (PACKET / I::BYTES) * I::BYTES);
        let columns = self.columns(block, const { row_bytes::<I>(P) }).wrapping_add(across);
        Strip { at: block * (P - 1) * PACKET + across, columns }
    }

    /// # Safety
    ///
    /// The slot must be one that the running op names.
    #[inline(always)]
    pub(crate) unsafe fn buffer(&self, slot: Slot) -> *mut u8 {
        if slot == Slot::ZEROS {
            return ZEROS.0.as_ptr().cast_mut();
        }
        // SAFETY: the table has an entry for each other slot of the op.
        unsafe { self.buffers.add(slot.index()).read().wrapping_add(self.offset) }
    }
}

/// Every kernel for one instruction set and lane.
pub(crate) struct Kernels {
    pub(crate) vector_bytes: usize,
    pub(crate) row_bytes: usize,
    pub(crate) rows: rows::Table,
    pub(crate) chain: chain::Lookup,
    pub(crate) solver: solver::Lookup,
    pub(crate) power_sums: power_sums::Lookup,
    pub(crate) flat: Entry<flat::Sum, flat::Shards>,
    pub(crate) field: Entry<field::Matrix, flat::Shards>,
    pub(crate) product: Entry<product::Product, ()>,
    pub(crate) transfer: transfer::Table,
}

impl Kernels {
    /// `B` is the same instruction set with one-byte lanes, for kernels that have no lanes.
    pub(crate) const fn of<I: Isa, B: Isa>() -> Self {
        Self {
            vector_bytes: I::BYTES,
            row_bytes: I::ROW,
            rows: rows::Table::of::<I>(),
            chain: chain::lookup::<I>,
            solver: solver::lookup::<I, B>,
            power_sums: power_sums::lookup::<I, B>,
            flat: I::enter::<flat::Sum>,
            field: B::enter::<field::Matrix>,
            product: I::enter::<product::Product>,
            transfer: transfer::Table::of::<B>(),
        }
    }
}

impl core::fmt::Debug for Kernels {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Kernels").finish_non_exhaustive()
    }
}
