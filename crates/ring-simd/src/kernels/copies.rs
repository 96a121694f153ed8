//! Σⱼ S^(i·j) xⱼ for one power i after another, where the registers hold just one sum.
//!
//! The inputs are first copied to the workspace, where each power finds them aligned and clear of the
//! L1 sets that shards compete for. Unlike in a sweep, an absent input costs nothing.
//!
//! # Safety
//!
//! Every method needs a CPU with `I`, slots of the running op and a block or strip of the frame's.
#![allow(unsafe_op_in_unsafe_fn, reason = "each method is one loop under the module's contract")]

use core::ptr;

use super::place::Place;
use super::shape::{Rows, STANDARD, STRIDED};
use super::{Frame, PACKET, Slot, unrolled};
use crate::vector::{Isa, Vector};

/// The size of a copy of each position.
pub(super) const fn copies_bytes(prime: usize) -> usize {
    prime * prime * PACKET
}

/// The inputs that are present.
pub(super) struct Inputs<const P: usize> {
    /// Each one's buffer, and its copy.
    list: [(*const u8, *mut u8); P],
    count: usize,
    /// A bit for each one's position.
    pub(super) positions: u32,
}

impl<const P: usize> Inputs<P> {
    /// The frame's workspace must start with room for [`copies_bytes`].
    #[inline(always)]
    pub(super) unsafe fn new(slots: &[Slot], frame: &Frame) -> Self {
        let mut inputs = Self { list: [(ptr::null(), ptr::null_mut()); P], count: 0, positions: 0 };
        for (position, &slot) in slots[..P].iter().enumerate() {
            if slot != Slot::ZEROS {
                let copy = frame.workspace.add(position * P * PACKET);
                inputs.list[inputs.count] = (frame.buffer(slot), copy);
                inputs.count += 1;
                inputs.positions |= 1 << position;
            }
        }
        inputs
    }

    /// Copies the block at offset `at`. Row p - 1 of a copy is the total of the others.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn copy<I: Isa>(&self, frame: &Frame, at: usize) {
        if frame.pitch == PACKET {
            self.copy_rows::<I>(frame, at, PACKET);
        } else {
            core::hint::cold_path();
            self.copy_rows::<I>(frame, at, frame.pitch);
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn copy_rows<I: Isa>(&self, frame: &Frame, at: usize, pitch: usize) {
        for &(buffer, copy) in self.list.get_unchecked(..self.count) {
            let (block, mut total) = (buffer.add(at), I::Packet::zero());
            frame.prefetch_block::<I>(block, P);
            // Whole lines arrive from L2 quicker than one strip after another.
            for t in 0..P - 1 {
                let row = I::Packet::load(block.add(t * pitch));
                row.store(copy.add(t * PACKET));
                total = total.add(row);
            }
            total.store(copy.add((P - 1) * PACKET));
        }
    }
}

/// One strip of a sum, which gains the inputs or, if `MINUS`, loses them.
#[derive(Clone, Copy)]
pub(super) struct Sum<I, const P: usize, const MINUS: bool> {
    /// The stored rows.
    pub(super) rows: Place<I>,
    /// This strip of the copies.
    pub(super) copies: Place<I>,
}

impl<I: Isa, const P: usize, const MINUS: bool> Sum<I, P, MINUS> {
    /// Makes the sum for a power, which should be a constant.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn set(&self, positions: u32, power: usize) {
        unrolled!(t in 0..P - 1 => { self.rows.nth(t).put(I::zero()) });
        unrolled!(position in 0..P => {
            if positions >> position & 1 != 0 {
                self.take(self.copies.offset(position * P * PACKET), power * position % P);
            }
        });
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn take(&self, copy: Place<I>, shift: usize) {
        unrolled!(t in 0..P - 1 => {
            let (row, from) = (self.rows.nth(t), (t + shift) % P);
            let term = copy.offset(from * PACKET);
            if (from == P - 1) == MINUS { row.add(term) } else { row.sub(term) }
        });
    }

    /// Takes in an input with the opposite sign to the others.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn oppose(&self, input: *const u8, at: usize, frame: &Frame) {
        if frame.pitch == PACKET {
            self.oppose_rows::<STANDARD>(Rows::read(input, at, frame, self.rows));
        } else {
            core::hint::cold_path();
            self.oppose_rows::<STRIDED>(Rows::read(input, at, frame, self.rows));
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn oppose_rows<const SHAPE: u8>(&self, input: Rows<I, P, SHAPE>) {
        unrolled!(t in 0..P - 1 => {
            if const { MINUS } { self.rows.nth(t).add(input.row(t)) } else { self.rows.nth(t).sub(input.row(t)) }
        });
    }

    /// Writes all p rows, and if `TWICE` the first p - 1 again after them.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn keep<const TWICE: bool>(&self, column: Place<I>) {
        let hidden = self.rows.nth(P - 1);
        hidden.put(I::zero());
        unrolled!(t in 0..P - 1 => {
            column.offset(t * PACKET).copy(self.rows.nth(t));
            if const { TWICE } {
                column.offset((P + t) * PACKET).copy(self.rows.nth(t));
            }
            hidden.sub(self.rows.nth(t));
        });
        column.offset((P - 1) * PACKET).copy(hidden);
    }
}
