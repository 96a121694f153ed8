//! The shapes of buffer that a kernel can read and write in place.
//!
//! # Safety
//!
//! Every function needs a CPU with `I`, and strips that lie in the frame's buffers.
#![allow(unsafe_op_in_unsafe_fn, reason = "each function is one loop under the module's contract")]

use super::place::Place;
use super::transfer::{load_four, store_four};
use super::{Entry, Frame, PACKET, unrolled};
use crate::vector::Isa;

/// Buffers hold standard blocks.
pub(crate) const STANDARD: u8 = 0;
/// Their rows are [`Frame::pitch`] apart, and outputs are written last row first.
pub(crate) const STRIDED: u8 = 1;
/// They have the paper's layout of four one-byte rows.
pub(crate) const INTERLEAVED: u8 = 2;

/// One kernel, for each shape of buffer that it can take in place.
#[derive(Debug)]
pub(crate) struct Shapes<Op> {
    pub(crate) standard: Entry<Op, Frame>,
    /// Takes rows that are [`Frame::pitch`] apart, and writes outputs last row first.
    pub(crate) strided: Option<Entry<Op, Frame>>,
    /// For p = 5, takes the paper's layout of one-byte rows.
    pub(crate) interleaved: Option<Entry<Op, Frame>>,
    /// How much of [`Frame::workspace`] any of them needs.
    pub(crate) workspace_bytes: usize,
}

impl<Op> Shapes<Op> {
    pub(super) const fn only(standard: Entry<Op, Frame>) -> Self {
        Self { standard, strided: None, interleaved: None, workspace_bytes: 0 }
    }

    /// One kernel that serves standard and strided buffers alike.
    pub(super) const fn any_pitch(kernel: Entry<Op, Frame>, workspace_bytes: usize) -> Self {
        Self { strided: Some(kernel), workspace_bytes, ..Self::only(kernel) }
    }

    #[inline(always)]
    pub(crate) fn get<const SHAPE: u8>(&self) -> Entry<Op, Frame> {
        let entry = match SHAPE {
            STANDARD => Some(self.standard),
            STRIDED => self.strided,
            _ => self.interleaved,
        };
        entry.expect("the executor asks only for shapes that an op has")
    }
}

impl<Op> Clone for Shapes<Op> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<Op> Copy for Shapes<Op> {}

/// One strip of the p - 1 stored rows of a buffer.
#[derive(Clone, Copy)]
pub(super) struct Rows<I, const P: usize, const SHAPE: u8> {
    start: Place<I>,
    pitch: usize,
}

impl<I: Isa, const P: usize, const SHAPE: u8> Rows<I, P, SHAPE> {
    /// Prefetches too. `spare` is room for four vectors, which the rows may occupy.
    #[inline(always)]
    pub(super) unsafe fn read(
        buffer: *const u8,
        at: usize,
        frame: &Frame,
        spare: Place<I>,
    ) -> Self {
        let start = buffer.add(at);
        if const { SHAPE != INTERLEAVED } && frame.lookahead != 0 {
            core::hint::cold_path();
            frame.prefetch::<I>(start, P, at);
        }
        if const { SHAPE == INTERLEAVED } {
            let rows = I::deinterleave(load_four(start));
            unrolled!(t in 0..4, short => { spare.nth(t).put(rows[t % 4]) });
            return Self { start: spare, pitch: 0 };
        }
        Self { start: Place::new(start), pitch: frame.pitch }
    }

    #[inline(always)]
    pub(super) unsafe fn row(self, t: usize) -> Place<I> {
        self.start.offset(match SHAPE {
            STANDARD => t * PACKET,
            STRIDED => t * self.pitch,
            _ => t * I::BYTES,
        })
    }
}

/// Writes the rows that `$row` gives for each `$t` to the output strip at `$start`.
macro_rules! write_rows {
    ($start:expr, $frame:expr, $t:ident => $row:expr) => {{
        use $crate::kernels::shape::{INTERLEAVED, STRIDED, write_interleaved};
        let output = Place::<I>::new($start);
        if const { SHAPE == INTERLEAVED } {
            let mut rows = [I::zero(); 4];
            unrolled!($t in 0..4, short => { rows[$t % 4] = $row.get() });
            write_interleaved(rows, output);
        } else if const { SHAPE == STRIDED } {
            unrolled!(n in 0..P - 1 => {
                let $t = P - 2 - n;
                output.offset($t * $frame.pitch).copy($row);
            });
        } else if const { I::BYTES == PACKET } && $frame.stream {
            core::hint::cold_path();
            unrolled!($t in 0..P - 1 => { output.offset($t * PACKET).stream($row) });
        } else {
            unrolled!($t in 0..P - 1 => { output.offset($t * PACKET).copy($row) });
        }
    }};
}
pub(super) use write_rows;

#[inline(always)]
pub(super) unsafe fn write_interleaved<I: Isa>(rows: [I; 4], output: Place<I>) {
    store_four(I::interleave(rows), output.address());
}
