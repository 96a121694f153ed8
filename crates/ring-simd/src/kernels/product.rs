//! A matrix of integers times a matrix of lanes, for decoders whose coefficients are not shifts.
#![allow(clippy::needless_range_loop, reason = "the indices are register names")]

use super::{Kernel, PACKET};
use crate::vector::{Isa, Pair, Vector};

/// Adds `factors · inputs` to `outputs`. The factors have a row of `depth` for each of `height`
/// outputs. Inputs and outputs are rows of `width` bytes, whole packets, that do not overlap.
pub(crate) struct Product {
    pub(crate) factors: *const u64,
    pub(crate) inputs: *const u8,
    pub(crate) outputs: *mut u8,
    pub(crate) depth: usize,
    pub(crate) height: usize,
    pub(crate) width: usize,
}

impl Kernel for Product {
    type Op = Self;
    type Data = ();

    #[inline(always)]
    unsafe fn run<I: Isa>(op: &Self, (): &()) {
        let mut at = 0;
        // SAFETY: each strip lies within the rows.
        unsafe {
            while at + I::ROW <= op.width {
                op.strip::<I, Pair<Pair<I>>>(at);
                at += I::ROW;
            }
            if const { I::ROW > 2 * PACKET } && at + 2 * PACKET <= op.width {
                op.strip::<I, Pair<I>>(at);
                at += 2 * PACKET;
            }
            if const { I::ROW > PACKET } && at < op.width {
                op.strip::<I, I::Packet>(at);
            }
        }
    }
}

impl Product {
    /// Sums take half of the registers, so that each load serves several products.
    #[inline(always)]
    unsafe fn strip<I: Isa, V: Vector>(&self, at: usize) {
        let mut row = 0;
        // SAFETY: each tile lies within the outputs.
        unsafe {
            while I::REGISTERS >= 32 && row + 4 <= self.height {
                self.tile::<V, 4>(row, at);
                row += 4;
            }
            while row + 2 <= self.height {
                self.tile::<V, 2>(row, at);
                row += 2;
            }
            if row < self.height {
                self.tile::<V, 1>(row, at);
            }
        }
    }

    #[inline(always)]
    unsafe fn tile<V: Vector, const N: usize>(&self, first: usize, at: usize) {
        // SAFETY: the caller gives N rows of outputs and factors, and a vector's room in each row.
        unsafe {
            let (factors, outputs) =
                (self.factors.add(first * self.depth), self.outputs.add(first * self.width + at));
            let mut sums = [V::zero(); N];
            for n in 0..N {
                sums[n] = V::load(outputs.add(n * self.width));
            }
            for j in 0..self.depth {
                let input = V::load(self.inputs.add(j * self.width + at));
                for n in 0..N {
                    sums[n] = sums[n].add(input.scale(*factors.add(n * self.depth + j)));
                }
            }
            for n in 0..N {
                sums[n].store(outputs.add(n * self.width));
            }
        }
    }
}
