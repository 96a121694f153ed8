//! Kernels for any prime, which walk the rows of scratch columns. A shift is a starting row.
//!
//! The walks follow tables of row offsets, which is cheaper than wrapping an index.

#![allow(clippy::needless_range_loop, reason = "the indices are register names")]

use alloc::vec::Vec;
use core::ptr;

use super::{Entry, Frame, Kernel, PACKET, Slot};
use crate::vector::{Isa, Pair, Vector};

/// The most terms that one pass adds up.
pub(crate) const MAX_TERMS: usize = 5;
/// The most terms that a division or a store adds up on the way in.
pub(crate) const MAX_FUSED_TERMS: usize = 2;

/// Sⁿ times a scratch column.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Operand {
    /// The column's offset among a block's columns.
    pub(crate) column: u32,
    /// Where the offsets of its p rows start in [`Frame::orders`], in the order of the op's walk.
    pub(crate) order: u32,
    /// n, which is also the first row of the walk.
    pub(crate) shift: u16,
    /// A division leaves its correction in the bias row, to be subtracted by whoever reads it.
    pub(crate) biased: bool,
}

/// Some terms, less the others, and where that goes. Only up to two can be biased,
/// and in a combination only a lone one.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct RowOp {
    pub(crate) terms: [Operand; MAX_TERMS],
    pub(crate) count: u8,
    /// How many of the first terms are added. It is one or all, or in a combination two of four.
    pub(crate) added: u8,
    /// The column written, if any. The first term must then have shift 0, and may be that column.
    pub(crate) target: u32,
    /// A division is by 1 - S^-stride, with a stride from 1 to p - 1.
    pub(crate) stride: u16,
    pub(crate) divides: bool,
    /// The buffer of a load or a store.
    pub(crate) slot: Slot,
    /// A store writes the negative.
    pub(crate) negate: bool,
    /// A store adds to what is there.
    pub(crate) accumulate: bool,
}

/// `target` = Σₛ `factors[s]` · Sˢ `source`, for at most p factors and an unbiased source. The
/// frame's orders must start with the rows in turn, twice.
#[derive(Clone, Debug)]
pub(crate) struct Product {
    pub(crate) source: u32,
    pub(crate) target: u32,
    pub(crate) factors: Vec<u64>,
}

type RowEntry = Entry<RowOp, Frame>;

pub(crate) struct Table {
    pub(crate) load: RowEntry,
    /// Runs combinations and divisions.
    pub(crate) passes: Entry<Vec<RowOp>, Frame>,
    /// For one term, for a difference and for a sum.
    pub(crate) store: [RowEntry; 3],
    pub(crate) multiply: Entry<Product, Frame>,
}

impl Table {
    pub(super) const fn of<I: Isa>() -> Self {
        Self {
            load: I::enter::<Sliced<Load>>,
            passes: I::enter::<Sliced<Passes>>,
            store: [
                I::enter::<Sliced<Store<1, 1>>>,
                I::enter::<Sliced<Store<2, 1>>>,
                I::enter::<Sliced<Store<2, 2>>>,
            ],
            multiply: I::enter::<Sliced<Multiply>>,
        }
    }
}

/// A loop over an odd number of rows, two at a time.
macro_rules! each_row {
    ($t:ident, $prime:expr => $body:block) => {{
        let mut $t = 0;
        $body
        while $t + 1 < $prime {
            $t += 1;
            $body
            $t += 1;
            $body
        }
    }};
}

/// One block, or one tile of them.
#[derive(Clone, Copy)]
struct Slice<'a> {
    frame: &'a Frame,
    block: usize,
    columns: *mut u8,
}

impl Slice<'_> {
    #[inline(always)]
    fn column(self, offset: u32) -> *mut u8 {
        self.columns.wrapping_add(offset as usize)
    }

    #[inline(always)]
    unsafe fn buffer(self, slot: Slot) -> *mut u8 {
        // SAFETY: the caller's duty is the same.
        unsafe { self.frame.buffer(slot).wrapping_add(self.block * self.block_bytes()) }
    }

    #[inline(always)]
    fn block_bytes(self) -> usize {
        (self.frame.prime - 1) * PACKET
    }
}

trait SliceKernel {
    type Op;

    /// # Safety
    ///
    /// As [`Kernel::run`], for the blocks that a `V` covers.
    unsafe fn run<I: Isa, V: Vector>(op: &Self::Op, slice: Slice<'_>);
}

struct Sliced<K>(K);

impl<K: SliceKernel> Kernel for Sliced<K> {
    type Op = K::Op;
    type Data = Frame;

    #[inline(always)]
    unsafe fn run<I: Isa>(op: &K::Op, frame: &Frame) {
        let (mut block, tile) = (0, I::ROW / PACKET);
        // SAFETY: every slice lies within the frame's blocks, and an odd prime is at least 3.
        unsafe {
            core::hint::assert_unchecked(frame.prime >= 3);
            while block + tile <= frame.blocks {
                K::run::<I, Pair<Pair<I>>>(
                    op,
                    Slice { frame, block, columns: frame.columns(block, I::ROW) },
                );
                block += tile;
            }
            if const { I::ROW > PACKET } {
                for block in block..frame.blocks {
                    K::run::<I, I::Packet>(
                        op,
                        Slice { frame, block, columns: frame.columns(block, I::ROW) },
                    );
                }
            }
        }
    }
}

/// Reads the rows of an op's sum.
struct Terms<const N: usize, const ADDED: usize> {
    columns: [*const u8; N],
    orders: [*const u32; N],
}

impl<const N: usize, const ADDED: usize> Terms<N, ADDED> {
    #[inline(always)]
    fn new(op: &RowOp, slice: Slice<'_>) -> Self {
        let (mut columns, mut orders) = ([ptr::null(); N], [ptr::null(); N]);
        for n in 0..N {
            columns[n] = slice.column(op.terms[n].column).cast_const();
            orders[n] = slice.frame.orders.wrapping_add(op.terms[n].order as usize);
        }
        Self { columns, orders }
    }

    /// What to add to every row of the sum to make up for its terms' biases.
    #[inline(always)]
    unsafe fn correction<I: Isa, V: Vector>(&self, op: &RowOp, slice: Slice<'_>) -> V {
        // SAFETY: a biased column has a written bias row.
        unsafe {
            let mut sum = V::zero();
            for n in 0..N {
                if op.terms[n].biased {
                    let bias = V::load(self.columns[n].add(slice.frame.prime * I::ROW));
                    sum = if n >= ADDED { sum.add(bias) } else { sum.sub(bias) };
                }
            }
            sum
        }
    }

    /// The offset of term `n`'s row at a step of the walk, below p.
    #[inline(always)]
    unsafe fn row(&self, n: usize, step: usize) -> usize {
        // SAFETY: each order has p entries.
        unsafe { self.orders[n].add(step).read() as usize }
    }

    /// `sum` plus the terms at a step of the walk, at which the first term is at offset `first`.
    #[inline(always)]
    unsafe fn add_to<V: Vector>(&self, mut sum: V, step: usize, first: usize) -> V {
        for n in 0..N {
            // SAFETY: the caller gives the offset of a row, and so does an order.
            unsafe {
                let term =
                    V::load(self.columns[n].add(if n == 0 { first } else { self.row(n, step) }));
                sum = if n >= ADDED { sum.sub(term) } else { sum.add(term) };
            }
        }
        sum
    }
}

/// Copies the stored rows into a column and completes it with minus their sum.
struct Load;

impl SliceKernel for Load {
    type Op = RowOp;

    #[inline(always)]
    unsafe fn run<I: Isa, V: Vector>(op: &RowOp, slice: Slice<'_>) {
        let (target, gap, frame) = (slice.column(op.target), slice.block_bytes(), slice.frame);
        // SAFETY: a block has p - 1 rows and a column p.
        unsafe {
            let (source, mut hidden) = (slice.buffer(op.slot), V::zero());
            for t in 0..frame.prime - 1 {
                let from = source.add(t * PACKET);
                if frame.lookahead != 0 {
                    for block in 0..V::BYTES / PACKET {
                        I::prefetch(from.wrapping_add(block * gap + frame.lookahead));
                    }
                }
                let row = V::load_apart(from, gap);
                row.store(target.add(t * I::ROW));
                hidden = hidden.sub(row);
            }
            hidden.store(target.add((frame.prime - 1) * I::ROW));
        }
    }
}

/// One function for many ops saves a call for each, which would be a fifth of its work.
struct Passes;

impl SliceKernel for Passes {
    type Op = Vec<RowOp>;

    #[inline(always)]
    unsafe fn run<I: Isa, V: Vector>(ops: &Vec<RowOp>, slice: Slice<'_>) {
        for op in ops {
            // SAFETY: the caller's duty is the same, and the kernel has the op's terms.
            unsafe {
                match (op.divides, op.count, op.added) {
                    (true, 2, 1) => Divide::<2, 1>::run::<I, V>(op, slice),
                    (true, 2, _) => Divide::<2, 2>::run::<I, V>(op, slice),
                    (true, ..) => Divide::<1, 1>::run::<I, V>(op, slice),
                    (false, 0, _) => Combine::<0, 0>::run::<I, V>(op, slice),
                    (false, 1, _) => Combine::<1, 1>::run::<I, V>(op, slice),
                    (false, 2, 1) => Combine::<2, 1>::run::<I, V>(op, slice),
                    (false, 2, _) => Combine::<2, 2>::run::<I, V>(op, slice),
                    (false, 3, 1) => Combine::<3, 1>::run::<I, V>(op, slice),
                    (false, 3, _) => Combine::<3, 3>::run::<I, V>(op, slice),
                    (false, 4, 1) => Combine::<4, 1>::run::<I, V>(op, slice),
                    (false, 4, 2) => Combine::<4, 2>::run::<I, V>(op, slice),
                    (false, 4, _) => Combine::<4, 4>::run::<I, V>(op, slice),
                    (false, _, 1) => Combine::<MAX_TERMS, 1>::run::<I, V>(op, slice),
                    (false, _, _) => Combine::<MAX_TERMS, MAX_TERMS>::run::<I, V>(op, slice),
                }
            }
        }
    }
}

struct Combine<const N: usize, const ADDED: usize>;

impl<const N: usize, const ADDED: usize> SliceKernel for Combine<N, ADDED> {
    type Op = RowOp;

    #[inline(always)]
    unsafe fn run<I: Isa, V: Vector>(op: &RowOp, slice: Slice<'_>) {
        let (target, frame) = (slice.column(op.target), slice.frame);
        // SAFETY: the op names columns of the frame, and t stays below p.
        unsafe {
            let terms = Terms::<N, ADDED>::new(op, slice);
            let start = if N == 1 { terms.correction::<I, V>(op, slice) } else { V::zero() };
            each_row!(t, frame.prime => {
                terms.add_to(start, t, t * I::ROW).store(target.add(t * I::ROW));
            });
        }
    }
}

/// Solves z[t] - z[t - stride] = q[t] by a running sum. The sum of the z should be zero, so their
/// mean becomes the bias, which saves a second pass.
struct Divide<const N: usize, const ADDED: usize>;

impl<const N: usize, const ADDED: usize> SliceKernel for Divide<N, ADDED> {
    type Op = RowOp;

    #[inline(always)]
    unsafe fn run<I: Isa, V: Vector>(op: &RowOp, slice: Slice<'_>) {
        let (target, frame) = (slice.column(op.target), slice.frame);
        // SAFETY: the op names columns of the frame. Its walk visits all p rows, so each is written.
        unsafe {
            let terms = Terms::<N, ADDED>::new(op, slice);
            let correction = terms.correction::<I, V>(op, slice);
            let (mut running, mut total) = (V::zero(), V::zero());
            each_row!(step, frame.prime => {
                // The first term has shift 0, so its row is the target's.
                let row = terms.row(0, step);
                running = running.add(terms.add_to(correction, step, row));
                running.store(target.add(row));
                total = total.add(running);
            });
            total.scale(frame.prime_inverse).store(target.add(frame.prime * I::ROW));
        }
    }
}

struct Store<const N: usize, const ADDED: usize>;

impl<const N: usize, const ADDED: usize> SliceKernel for Store<N, ADDED> {
    type Op = RowOp;

    #[inline(always)]
    unsafe fn run<I: Isa, V: Vector>(op: &RowOp, slice: Slice<'_>) {
        let gap = slice.block_bytes();
        // SAFETY: the op names a slot and columns of the frame, and a block has p - 1 rows.
        unsafe {
            let (target, terms) = (slice.buffer(op.slot), Terms::<N, ADDED>::new(op, slice));
            let correction = terms.correction::<I, V>(op, slice);
            if op.negate || op.accumulate {
                for t in 0..slice.frame.prime - 1 {
                    let to = target.add(t * PACKET);
                    let old = if op.accumulate { V::load_apart(to, gap) } else { V::zero() };
                    let row = terms.add_to(correction, t, terms.row(0, t));
                    if op.negate { old.sub(row) } else { old.add(row) }.store_apart(to, gap);
                }
            } else if const { I::BYTES == PACKET } && slice.frame.stream {
                for block in 0..V::BYTES / PACKET {
                    let slice = Slice { columns: slice.columns.add(block * PACKET), ..slice };
                    let terms = Terms::<N, ADDED>::new(op, slice);
                    let correction = terms.correction::<I, I>(op, slice);
                    for t in 0..slice.frame.prime - 1 {
                        terms
                            .add_to(correction, t, terms.row(0, t))
                            .stream(target.add(block * gap + t * PACKET));
                    }
                }
            } else {
                for t in 0..slice.frame.prime - 1 {
                    terms
                        .add_to(correction, t, terms.row(0, t))
                        .store_apart(target.add(t * PACKET), gap);
                }
            }
        }
    }
}

struct Multiply;

impl SliceKernel for Multiply {
    type Op = Product;

    #[inline(always)]
    unsafe fn run<I: Isa, V: Vector>(op: &Product, slice: Slice<'_>) {
        let (source, target, frame) =
            (slice.column(op.source), slice.column(op.target), slice.frame);
        // SAFETY: the op names columns of the frame, and t + s stays below 2p.
        unsafe {
            let mut hidden = V::zero();
            for t in 0..frame.prime - 1 {
                let mut sum = V::zero();
                for (s, &factor) in op.factors.iter().enumerate() {
                    let row = source.add(frame.orders.add(t + s).read() as usize);
                    sum = sum.add(V::load(row).scale(factor));
                }
                sum.store(target.add(t * I::ROW));
                hidden = hidden.sub(sum);
            }
            hidden.store(target.add((frame.prime - 1) * I::ROW));
        }
    }
}
