//! The accumulators of Σⱼ S^(i·j) xⱼ, for a few powers i and one strip.
//!
//! Each row of an input is loaded once and added into one accumulator of each sum. With the prime
//! fixed at compile time and the positions unrolled, a shift only changes which register that is.
//!
//! # Safety
//!
//! Every method needs a CPU with `I`, slots of the running op and a strip of the frame's blocks.
#![allow(unsafe_op_in_unsafe_fn, reason = "each method is one loop under the module's contract")]

use core::ptr;

use super::place::Place;
use super::shape::Rows;
use super::{Frame, Slot, unrolled};
use crate::vector::Isa;

/// The buffer at each position, or null.
pub(super) struct Sources<const P: usize>([*const u8; P]);

impl<const P: usize> Sources<P> {
    #[inline(always)]
    pub(super) unsafe fn new(slots: &[Slot], frame: &Frame) -> Self {
        let mut buffers = [ptr::null(); P];
        unrolled!(position in 0..P => {
            if slots[position] != Slot::ZEROS {
                buffers[position] = frame.buffer(slots[position]).cast_const();
            }
        });
        Self(buffers)
    }
}

/// Finds one strip of any input.
pub(super) struct Reader<'a, I> {
    pub(super) frame: &'a Frame,
    /// The strip's offset in the frame's buffers.
    pub(super) at: usize,
    /// Room for the four rows of a transposed input, and then one more vector.
    pub(super) spare: Place<I>,
}

impl<I: Isa> Reader<'_, I> {
    #[inline(always)]
    pub(super) unsafe fn rows<const P: usize, const SHAPE: u8>(
        &self,
        buffer: *const u8,
    ) -> Rows<I, P, SHAPE> {
        Rows::read(buffer, self.at, self.frame, self.spare)
    }
}

/// How many rows of some sums do not fit the registers. A loaded row and its running total take
/// two registers, and adding to memory a third.
pub(super) const fn spilled<I: Isa>(prime: usize, powers: usize) -> usize {
    let rows = (prime - 1) * powers;
    if rows + 2 <= I::REGISTERS { 0 } else { rows + 3 - I::REGISTERS }
}

/// The sums for the powers below `COUNT`.
#[derive(Clone, Copy)]
pub(super) struct Sums<I, const P: usize, const COUNT: usize> {
    /// Each of these two has room for p rows of each sum that uses it.
    pub(super) registers: Place<I>,
    pub(super) memory: Place<I>,
    /// So many of the first stored rows are in memory. The compiler's own choice of spills is worse.
    pub(super) spilled: usize,
    /// Room for one row.
    pub(super) temporary: Place<I>,
}

impl<I: Isa, const P: usize, const COUNT: usize> Sums<I, P, COUNT> {
    /// Row `t` of sum `n`.
    #[inline(always)]
    pub(super) unsafe fn row(&self, n: usize, t: usize) -> Place<I> {
        if n * (P - 1) + t < self.spilled { self.memory } else { self.registers }.nth(n * P + t)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn set<const SHAPE: u8>(&self, sources: &Sources<P>, reader: &Reader<'_, I>) {
        // No power shifts position 0, so it can set every row.
        if sources.0[0].is_null() {
            self.temporary.put(I::zero());
            unrolled!(t in 0..P - 1 => { self.set_row(t) });
        } else {
            let rows = reader.rows::<P, SHAPE>(sources.0[0]);
            unrolled!(t in 0..P - 1 => {
                self.temporary.copy(rows.row(t));
                self.set_row(t);
            });
        }
        unrolled!(before in 0..P - 1 => {
            let source = sources.0[before + 1];
            if !source.is_null() {
                self.add(before + 1, reader.rows::<P, SHAPE>(source), reader.spare.nth(4));
            }
        });
    }

    #[inline(always)]
    unsafe fn set_row(&self, t: usize) {
        unrolled!(n in 0..COUNT, short => { self.row(n, t).copy(self.temporary) });
    }

    /// An input's row p - 1 is minus the `total` of the others.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn add<const SHAPE: u8>(
        &self,
        position: usize,
        rows: Rows<I, P, SHAPE>,
        total: Place<I>,
    ) {
        let row = self.temporary;
        unrolled!(t in 0..P - 1 => {
            row.copy(rows.row(t));
            if t == 0 { total.copy(row) } else { total.add(row) }
            self.add_row::<false>(position, t, row);
        });
        self.add_row::<true>(position, P - 1, total);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn add_row<const MINUS: bool>(&self, position: usize, t: usize, row: Place<I>) {
        unrolled!(n in 0..COUNT, short => {
            let target = (t + n * (P - position)) % P;
            if target != P - 1 {
                if const { MINUS } { self.row(n, target).sub(row) } else { self.row(n, target).add(row) }
            }
        });
    }
}
