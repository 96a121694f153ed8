//! A matrix of integers times a matrix of lanes, as plain loops that the compiler vectorises.

use ring_core::Lane;
use ring_gen::Target;

use crate::kernels::{Kernels, vectorised};

/// Adds `factors · inputs` to `outputs`, whose rows have `width` bytes, a multiple of 64. The factors
/// have a row for each output, with an entry for each input.
pub(crate) fn add(
    kernels: Kernels,
    lane: Lane,
    factors: &[u64],
    inputs: &[u8],
    outputs: &mut [u8],
    width: usize,
) {
    let product = Product { factors, inputs, outputs, width };
    match lane {
        Lane::U8 => product.in_lanes::<1>(kernels),
        Lane::U16 => product.in_lanes::<2>(kernels),
        Lane::U32 => product.in_lanes::<4>(kernels),
        Lane::U64 => product.in_lanes::<8>(kernels),
    }
}

struct Product<'a> {
    factors: &'a [u64],
    inputs: &'a [u8],
    outputs: &'a mut [u8],
    width: usize,
}

impl Product<'_> {
    /// Sums take half of the registers, so that each load serves several products.
    fn in_lanes<const LANE: usize>(mut self, kernels: Kernels) {
        match kernels.target() {
            Target::Avx512 => vectorised(
                kernels,
                #[inline(always)]
                || self.strips::<LANE, 256, 4>(),
            ),
            Target::Avx2 => vectorised(
                kernels,
                #[inline(always)]
                || self.strips::<LANE, 128, 2>(),
            ),
            Target::Neon => self.strips::<LANE, 64, 4>(),
            Target::Portable => self.strips::<LANE, 64, 2>(),
        }
    }

    #[inline(always)]
    fn strips<const LANE: usize, const BYTES: usize, const ROWS: usize>(&mut self) {
        let (wide, height) = (self.width / BYTES * BYTES, self.outputs.len() / self.width);
        let tall = height / ROWS * ROWS;
        for at in (0..wide).step_by(BYTES) {
            (0..tall).step_by(ROWS).for_each(
                #[inline(always)]
                |row| self.tile::<LANE, BYTES, ROWS>(row, at),
            );
            (tall..height).for_each(
                #[inline(always)]
                |row| self.tile::<LANE, BYTES, 1>(row, at),
            );
        }
        for at in (wide..self.width).step_by(64) {
            (0..tall).step_by(ROWS).for_each(
                #[inline(always)]
                |row| self.tile::<LANE, 64, ROWS>(row, at),
            );
            (tall..height).for_each(
                #[inline(always)]
                |row| self.tile::<LANE, 64, 1>(row, at),
            );
        }
    }

    #[inline(always)]
    fn tile<const LANE: usize, const BYTES: usize, const ROWS: usize>(
        &mut self,
        first: usize,
        at: usize,
    ) {
        let (width, depth) = (self.width, self.inputs.len() / self.width);
        let mut sums = [[0; BYTES]; ROWS];
        for (row, sum) in (first..).zip(&mut sums) {
            sum.copy_from_slice(&self.outputs[row * width + at..][..BYTES]);
        }
        let factors: [&[u64]; ROWS] =
            core::array::from_fn(|n| &self.factors[(first + n) * depth..][..depth]);
        for j in 0..depth {
            let input = &self.inputs[j * width + at..][..BYTES];
            for (sum, factors) in sums.iter_mut().zip(factors) {
                add_scaled::<LANE>(sum, input, factors[j]);
            }
        }
        for (row, sum) in (first..).zip(&sums) {
            self.outputs[row * width + at..][..BYTES].copy_from_slice(sum);
        }
    }
}

#[inline(always)]
fn add_scaled<const LANE: usize>(sums: &mut [u8], input: &[u8], factor: u64) {
    macro_rules! lanes {
        ($lane:ty) => {
            for (sum, lane) in sums.as_chunks_mut().0.iter_mut().zip(input.as_chunks().0) {
                let product = <$lane>::from_le_bytes(*lane).wrapping_mul(factor as $lane);
                *sum = <$lane>::from_le_bytes(*sum).wrapping_add(product).to_le_bytes();
            }
        };
    }
    match LANE {
        1 => lanes!(u8),
        2 => lanes!(u16),
        4 => lanes!(u32),
        _ => lanes!(u64),
    }
}
