//! The shift that a mix gives each of its inputs, and the generator that draws them from a seed.

use fastrand::Rng;

/// For each of S⁰, S¹ and S², a bit for each input that gets it. Other inputs are left out.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shifts(pub(super) [u128; 3]);

impl Shifts {
    /// The shifts of `count` inputs, from 1 to 128. The format fixes this function.
    pub(super) fn of_seed(seed: u32, count: usize) -> Self {
        let word = |n| u128::from(split_mix_64(seed.into(), n));
        let (low, high) = (word(1) | word(3) << 64, word(2) | word(4) << 64);
        let inputs = u128::MAX >> (128 - count);
        Self([!low & !high, low & !high, !low & high].map(|bits| bits & inputs))
    }

    /// A random seed that leaves in some input, with its shifts.
    pub(super) fn draw(rng: &mut Rng, count: usize) -> (u32, Self) {
        loop {
            let seed = rng.u32(..);
            let shifts = Self::of_seed(seed, count);
            if shifts.0 != [0; 3] {
                return (seed, shifts);
            }
        }
    }

    /// For each shift, the inputs that get it.
    pub(super) fn groups<T>(
        self,
        input: impl Fn(usize) -> T + Copy,
    ) -> [impl Iterator<Item = T>; 3] {
        self.0.map(|mut bits| {
            (0..bits.count_ones()).map(move |_| {
                let index = bits.trailing_zeros() as usize;
                bits &= bits - 1;
                input(index)
            })
        })
    }
}

/// Word n of the SplitMix64 generator, counting from 1.
fn split_mix_64(seed: u64, n: u64) -> u64 {
    let z = seed.wrapping_add(n.wrapping_mul(0x9E37_79B9_7F4A_7C15));
    let z = (z ^ z >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let z = (z ^ z >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    z ^ z >> 31
}
