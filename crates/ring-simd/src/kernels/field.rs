//! A GF(2⁸) matrix product, for the last bytes of a shard.

use alloc::vec::Vec;

use ring_core::gf256;

use super::{Kernel, flat::Shards};
use crate::vector::{Field, Isa};

/// One row of coefficients for each output, with one entry for each input.
#[derive(Clone, Debug)]
pub(crate) struct Matrix(pub(crate) Vec<u8>);

/// For each constant, its products with the low nibbles and with the high nibbles.
#[repr(align(32))]
struct Products([[[u8; 16]; 2]; 256]);

static PRODUCTS: Products = {
    let mut products = [[[0; 16]; 2]; 256];
    let mut n = 0;
    while n < 256 * 16 {
        let (constant, nibble) = (n / 16, n % 16);
        products[constant][0][nibble] = gf256::mul(constant as u8, nibble as u8);
        products[constant][1][nibble] = gf256::mul(constant as u8, (nibble << 4) as u8);
        n += 1;
    }
    Products(products)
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
            // SAFETY: `at..end` lies inside every buffer, and the mask inside `MASKS`.
            unsafe {
                let mask = F::load(MASKS.as_ptr().cast::<u8>().add(16 - F::BYTES + fresh));
                let mut done = 0;
                while done < shards.outputs.len() {
                    done += match shards.outputs.len() - done {
                        1 => self.rows::<F, 1>(shards, done, at, mask),
                        2 => self.rows::<F, 2>(shards, done, at, mask),
                        3 => self.rows::<F, 3>(shards, done, at, mask),
                        _ => self.rows::<F, 4>(shards, done, at, mask),
                    };
                }
            }
            end -= fresh;
        }
        end
    }

    /// Writes one vector of N outputs from `first` on, which share each input's load and its split
    /// into nibbles. Returns N.
    #[inline(always)]
    unsafe fn rows<F: Field, const N: usize>(
        &self,
        shards: &Shards,
        first: usize,
        at: usize,
        mask: F,
    ) -> usize {
        // SAFETY: the caller gives a vector's room in every buffer, and the builder checked that the
        // matrix has an entry for each input and output.
        unsafe {
            let (inputs, outputs) = (&*shards.inputs, &*shards.outputs);
            let (factors, mut sums) =
                (self.0.as_ptr().add(first * inputs.len()), [mask.xor(mask); N]);
            for (j, input) in inputs.iter().enumerate() {
                let bytes = F::load(input.add(at));
                for (n, sum) in sums.iter_mut().enumerate() {
                    let factor = factors.add(n * inputs.len() + j).read();
                    *sum = sum.xor(bytes.times(&PRODUCTS.0[usize::from(factor)]));
                }
            }
            for (sum, output) in sums.into_iter().zip(&outputs[first..]) {
                let (sum, old) = (sum.folded(), F::load(output.add(at)));
                let others = mask.xor(F::load(MASKS[1].as_ptr()));
                let kept = if shards.accumulate { old } else { old.and(others) };
                kept.xor(sum.and(mask)).store(output.add(at));
            }
        }
        N
    }
}
