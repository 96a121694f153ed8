//! Coefficients in R(2⁶⁴, p) without allocation. Their low bits serve for every narrower lane.

use ring_core::Lane;
use ring_core::algebra::odd_inverse;

/// Calls a method that is generic over the prime, whose loops then unroll.
macro_rules! for_prime {
    ($prime:expr, $receiver:ident.$method:ident($($argument:expr),*)) => {
        match $prime {
            3 => $receiver.$method::<3>($($argument),*),
            5 => $receiver.$method::<5>($($argument),*),
            11 => $receiver.$method::<11>($($argument),*),
            13 => $receiver.$method::<13>($($argument),*),
            _ => unreachable!("a format has no other prime"),
        }
    };
}
pub(super) use for_prime;

/// The terms sum to zero. Multiplying a column by it is cyclic convolution.
#[derive(Clone, Copy, Debug)]
pub(super) struct Element<const P: usize> {
    terms: [u64; P],
}

impl<const P: usize> Element<P> {
    /// The identity is the polynomial 1, less its mean.
    pub(super) fn one() -> Self {
        let mean = const { odd_inverse(P as u64) };
        Self::tabulate(|t| u64::from(t == 0).wrapping_sub(mean))
    }

    /// The column whose stored rows start at `at` and lie `stride` bytes apart.
    #[inline]
    pub(super) fn read(lane: Lane, bytes: &[u8], (at, stride): (usize, usize)) -> Self {
        let mut terms = [0; P];
        for t in 0..P - 1 {
            terms[t] = lane.read(bytes, at + t * stride);
            terms[P - 1] = terms[P - 1].wrapping_sub(terms[t]);
        }
        Self { terms }
    }

    #[inline]
    pub(super) fn write(&self, lane: Lane, bytes: &mut [u8], (at, stride): (usize, usize)) {
        (0..P - 1).for_each(|t| lane.write(bytes, at + t * stride, self.terms[t]));
    }

    /// The inverse of a unit. The product of its images under x → x^i is its norm, a plain integer.
    pub(super) fn inverse(&self) -> Self {
        let others = (2..P).map(|i| Self::tabulate(|t| self.terms[t * i % P]));
        let others = others.reduce(|product, image| product.times(&image)).unwrap_or(*self);
        let norm = self.times(&others).terms;
        let scale = odd_inverse(norm[0].wrapping_sub(norm[1]));
        Self::tabulate(|t| others.terms[t].wrapping_mul(scale))
    }

    /// Writes into `matrix`, whose rows have `depth` entries, the square of integers that multiplies
    /// the stored rows of a column by the element, or by its negative.
    #[inline]
    pub(super) fn write_matrix(&self, negated: bool, matrix: &mut [u64], depth: usize) {
        for t in 0..P - 1 {
            // Row p - 1 of the column is minus the sum of the others.
            let hidden = self.terms[t + 1];
            for (u, entry) in matrix[t * depth..][..P - 1].iter_mut().enumerate() {
                let factor = self.term(t + P - u).wrapping_sub(hidden);
                *entry = if negated { factor.wrapping_neg() } else { factor };
            }
        }
    }

    fn times(&self, other: &Self) -> Self {
        let product = |t: usize, u: usize| self.terms[u].wrapping_mul(other.term(t + P - u));
        Self::tabulate(|t| (0..P).fold(0, |sum, u| sum.wrapping_add(product(t, u))))
    }

    /// Term t modulo p, for t below 2p.
    #[inline]
    fn term(&self, t: usize) -> u64 {
        self.terms[t.min(t.wrapping_sub(P))]
    }

    fn tabulate(term: impl Fn(usize) -> u64) -> Self {
        Self { terms: std::array::from_fn(term) }
    }
}
