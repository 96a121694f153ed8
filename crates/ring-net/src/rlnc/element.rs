//! Coefficients in R(2⁶⁴, p) without allocation. Their low bits serve for every narrower lane.

use ring_core::Lane;
use ring_core::algebra::{Residues, Ring};

use super::format::MAX_PRIME;

/// The first p entries sum to zero. Multiplying a column by it is cyclic convolution.
#[derive(Clone, Copy, Debug)]
pub(super) struct Element {
    p: usize,
    terms: [u64; MAX_PRIME],
}

impl Element {
    /// The identity is the polynomial 1, less its mean.
    pub(super) fn one(p: usize) -> Self {
        let mean = Residues::native().inverse(&(p as u64)).unwrap_or_default();
        Self::tabulate(p, |t| u64::from(t == 0).wrapping_sub(mean))
    }

    /// The column whose stored rows start at `at` and lie `stride` bytes apart.
    #[inline]
    pub(super) fn read(p: usize, lane: Lane, bytes: &[u8], (at, stride): (usize, usize)) -> Self {
        let mut terms = [0; MAX_PRIME];
        for t in 0..p - 1 {
            terms[t] = lane.read(bytes, at + t * stride);
            terms[p - 1] = terms[p - 1].wrapping_sub(terms[t]);
        }
        Self { p, terms }
    }

    /// Stores Sⁿ times the element, for n below p.
    #[inline]
    pub(super) fn write(
        &self,
        n: usize,
        lane: Lane,
        bytes: &mut [u8],
        (at, stride): (usize, usize),
    ) {
        (0..self.p - 1).for_each(|t| lane.write(bytes, at + t * stride, self.term(t + n)));
    }

    /// The inverse of a unit. The product of its images under x → x^i is its norm, a plain integer.
    pub(super) fn inverse(&self) -> Self {
        let p = self.p;
        let others = (2..p).map(|i| Self::tabulate(p, |t| self.terms[t * i % p]));
        let others = others.reduce(|product, image| product.times(&image)).unwrap_or(*self);
        let [first, second, ..] = self.times(&others).terms;
        let scale = Residues::native().inverse(&first.wrapping_sub(second)).unwrap_or_default();
        Self::tabulate(p, |t| others.terms[t].wrapping_mul(scale))
    }

    /// Writes into `matrix`, whose rows have `depth` entries, the square of integers that multiplies
    /// the stored rows of a column by the element, or by its negative.
    #[inline]
    pub(super) fn write_matrix(&self, negated: bool, matrix: &mut [u64], depth: usize) {
        let p = self.p;
        for t in 0..p - 1 {
            // Row p - 1 of the column is minus the sum of the others.
            let hidden = self.terms[t + 1];
            for (u, entry) in matrix[t * depth..][..p - 1].iter_mut().enumerate() {
                let factor = self.term(t + p - u).wrapping_sub(hidden);
                *entry = if negated { factor.wrapping_neg() } else { factor };
            }
        }
    }

    fn times(&self, other: &Self) -> Self {
        let product = |t: usize, u: usize| self.terms[u].wrapping_mul(other.term(t + self.p - u));
        Self::tabulate(self.p, |t| (0..self.p).fold(0, |sum, u| sum.wrapping_add(product(t, u))))
    }

    /// Term t modulo p, for t below 2p.
    #[inline]
    fn term(&self, t: usize) -> u64 {
        self.terms[t.min(t.wrapping_sub(self.p))]
    }

    fn tabulate(p: usize, term: impl Fn(usize) -> u64) -> Self {
        let mut terms = [0; MAX_PRIME];
        terms[..p].iter_mut().enumerate().for_each(|(t, slot)| *slot = term(t));
        Self { p, terms }
    }
}
