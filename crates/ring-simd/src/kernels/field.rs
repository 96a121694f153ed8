//! A GF(2⁸) matrix product, for the last bytes of a shard.

use alloc::vec::Vec;

use ring_core::gf256;

use super::{Kernel, flat::Shards};
use crate::vector::{Field, Isa};

/// One row of coefficients for each output, with one entry for each input.
#[derive(Clone, Debug)]
pub(crate) struct Matrix(pub(crate) Vec<u8>);

/// For each constant, its products with the low nibbles and with the high nibbles.
static PRODUCTS: [[[u8; 16]; 2]; 256] = {
    let mut products = [[[0; 16]; 2]; 256];
    let mut n = 0;
    while n < 256 * 16 {
        let (constant, nibble) = (n / 16, n % 16);
        products[constant][0][nibble] = gf256::mul(constant as u8, nibble as u8);
        products[constant][1][nibble] = gf256::mul(constant as u8, (nibble << 4) as u8);
        n += 1;
    }
    products
};

/// Sixteen bytes from offset n are a mask of their last n.
static MASKS: [[u8; 16]; 2] = [[0; 16], [0xFF; 16]];

impl Kernel for Matrix {
    type Op = Self;
    type Data = Shards;

    #[inline(always)]
    unsafe fn run<I: Isa>(matrix: &Self, shards: &Shards) {
        // SAFETY: `Shards` vouches for every byte before its end.
        unsafe {
            let rest = matrix.apply::<I::Field>(shards, shards.end);
            matrix.apply::<u8>(shards, rest);
        }
    }
}

impl Matrix {
    /// Works back from `end` while a whole vector fits the buffers, and returns where it stopped.
    /// The last vector may reach before the range; those bytes are written back unchanged.
    #[inline(always)]
    unsafe fn apply<F: Field>(&self, shards: &Shards, mut end: usize) -> usize {
        while end > shards.start && end >= F::BYTES {
            let (at, fresh) = (end - F::BYTES, F::BYTES.min(end - shards.start));
            // SAFETY: `at..end` lies inside every buffer, the mask inside `MASKS`, and the builder
            // checked that the matrix has an entry for each input and output.
            unsafe {
                let (inputs, outputs) = (&*shards.inputs, &*shards.outputs);
                let mask = F::load(MASKS.as_ptr().cast::<u8>().add(16 - F::BYTES + fresh));
                // Four outputs at a time share each input's load and its split into nibbles.
                for (group, outputs) in outputs.chunks(4).enumerate() {
                    let first = self.0.as_ptr().add(4 * group * inputs.len());
                    let row = |n: usize| first.add(n.min(outputs.len() - 1) * inputs.len());
                    let rows = [row(0), row(1), row(2), row(3)];
                    let mut sums = [mask.xor(mask); 4];
                    for (j, input) in inputs.iter().enumerate() {
                        let bytes = F::load(input.add(at));
                        for (sum, row) in sums.iter_mut().zip(rows) {
                            *sum = sum.xor(bytes.times(&PRODUCTS[usize::from(*row.add(j))]));
                        }
                    }
                    for (sum, output) in sums.into_iter().zip(outputs) {
                        let old = F::load(output.add(at));
                        let change = if shards.accumulate { sum } else { sum.xor(old) };
                        old.xor(change.and(mask)).store(output.add(at));
                    }
                }
            }
            end -= fresh;
        }
        end
    }
}
