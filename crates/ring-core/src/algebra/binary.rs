//! Polynomials modulo 2, where every inverse starts.

use crate::primes::MAX_PRIME;

const WORDS: usize = MAX_PRIME / 64 + 1;

/// Bit t is the coefficient of x^t.
#[derive(Clone, Copy, Default)]
pub(super) struct Binary([u64; WORDS]);

impl Binary {
    pub(super) fn with_terms(exponents: impl IntoIterator<Item = usize>) -> Self {
        let mut sum = Self::default();
        for t in exponents {
            sum.0[t / 64] ^= 1 << (t % 64);
        }
        sum
    }

    pub(super) fn coefficient(&self, t: usize) -> u64 {
        self.0[t / 64] >> (t % 64) & 1
    }

    fn degree(&self) -> Option<usize> {
        let word = self.0.iter().rposition(|&word| word != 0)?;
        Some(word * 64 + self.0[word].ilog2() as usize)
    }

    /// Adds `other · x^shift`.
    fn add_shifted(&mut self, other: &Self, shift: usize) {
        let mut carry = 0;
        for (word, &source) in self.0[shift / 64..].iter_mut().zip(&other.0) {
            let moved = u128::from(source) << (shift % 64);
            *word ^= moved as u64 | carry;
            carry = (moved >> 64) as u64;
        }
    }

    /// The inverse modulo x^p - 1, by Euclid's algorithm.
    pub(super) fn inverse(self, p: usize) -> Option<Self> {
        // Each pair is a remainder and the multiple of `self` that leaves it.
        let mut a = (self, Self::with_terms([0]));
        let mut b = (Self::with_terms([0, p]), Self::default());
        loop {
            let (degree_a, degree_b) = (a.0.degree()?, b.0.degree()?);
            if degree_a == 0 {
                return Some(a.1);
            }
            if degree_a < degree_b {
                core::mem::swap(&mut a, &mut b);
            }
            let shift = degree_a.abs_diff(degree_b);
            a.0.add_shifted(&b.0, shift);
            a.1.add_shifted(&b.1, shift);
        }
    }
}

/// Sets `inverse` to the bits of the inverse of a polynomial modulo 2 and x^p - 1, where p is the
/// number of `coefficients`. Returns false if there is none. It allocates nothing.
pub fn invert_modulo_2(coefficients: &[u8], inverse: &mut [u8]) -> bool {
    let p = coefficients.len().min(MAX_PRIME);
    let found = Binary::with_terms((0..p).filter(|&t| coefficients[t] % 2 == 1)).inverse(p);
    found.is_some_and(|found| {
        (0..p).zip(inverse).for_each(|(t, bit)| *bit = found.coefficient(t) as u8);
        true
    })
}
