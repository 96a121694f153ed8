//! Dense matrix products, for decoders whose coefficients are not shifts.

use ring_core::Lane;
use ring_gen::frame::PACKET;

use super::product;
use crate::backend::Backend;
use crate::error::Error;
use crate::kernels::Kernels;

/// Dense matrix products over wrapping lanes.
#[derive(Clone, Copy, Debug)]
pub struct Multiplier {
    lane: Lane,
    kernels: Option<Kernels>,
}

impl Multiplier {
    /// Fails if this CPU lacks the back end.
    pub fn new(backend: Backend, lane: Lane) -> Result<Self, Error> {
        Ok(Self { lane, kernels: Kernels::of(backend, lane)? })
    }

    /// Adds to each row i of `outputs` the sum over the rows j of `inputs` of factor (i, j) times
    /// row j. Rows have `width` bytes, a multiple of 64, and `factors` is in row-major order.
    ///
    /// It is fastest while the inputs fit the L1 cache.
    pub fn add_product(
        &self,
        factors: &[u64],
        inputs: &[u8],
        outputs: &mut [u8],
        width: usize,
    ) -> Result<(), Error> {
        for (len, unit) in [(width, PACKET), (inputs.len(), width), (outputs.len(), width)] {
            if unit == 0 || !len.is_multiple_of(unit) {
                return Err(Error::PartialColumn { len, unit });
            }
        }
        let (depth, height) = (inputs.len() / width, outputs.len() / width);
        if factors.len() != depth.saturating_mul(height) {
            return Err(Error::CoefficientCount {
                expected: depth.saturating_mul(height),
                actual: factors.len(),
            });
        }
        match self.kernels {
            _ if factors.is_empty() => {}
            Some(kernels) => product::add(kernels, factors, inputs, outputs, width),
            None => {
                for (output, factors) in outputs.chunks_mut(width).zip(factors.chunks(depth)) {
                    inputs
                        .chunks(width)
                        .zip(factors)
                        .for_each(|(input, &factor)| self.add_scaled(output, input, factor));
                }
            }
        }
        Ok(())
    }

    fn add_scaled(&self, output: &mut [u8], input: &[u8], factor: u64) {
        for at in (0..output.len()).step_by(self.lane.bytes()) {
            let product = factor.wrapping_mul(self.lane.read(input, at));
            self.lane.write(output, at, product.wrapping_add(self.lane.read(output, at)));
        }
    }
}
