//! Z_(2^m) and R(2^m, p) behind one set of operations.

use std::fmt;

use ring_core::algebra::{GaloisRing, Polynomial, Residues, Ring};
use ring_core::{Lane, Layout};

use super::coefficient::Coefficient;

/// What one symbol is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Alphabet {
    bits: u32,
    prime: Option<usize>,
    /// Scalars, as polynomials in S. Over Z_(2^m) only its constants are used.
    pub(super) ring: GaloisRing<u64>,
}

pub(super) type Scalar = Polynomial<u64>;

impl Alphabet {
    pub(super) fn new(bits: u32, prime: Option<usize>) -> Result<Self, ring_core::Error> {
        Ok(Self { bits, prime, ring: GaloisRing::new(Residues::new(bits)?, prime.unwrap_or(3))? })
    }

    /// m.
    pub fn bits(&self) -> u32 {
        self.bits
    }

    /// p, or `None` for Z_(2^m).
    pub fn prime(&self) -> Option<usize> {
        self.prime
    }

    /// Symbols live in the low bits of the narrowest lane that holds them.
    pub(super) fn layout(&self) -> Layout {
        let lane = Lane::ALL.into_iter().find(|lane| lane.bits() >= self.bits).unwrap_or(Lane::U64);
        Layout::new(self.prime.unwrap_or(3), lane, Layout::DEFAULT_PACKET)
            .expect("the ring has checked the prime")
    }

    pub(super) fn scalar(&self, coefficient: &Coefficient) -> Scalar {
        let mut terms = vec![0u64; self.prime.unwrap_or(1)];
        coefficient
            .terms()
            .iter()
            .for_each(|&(factor, shift)| terms[shift] = terms[shift].wrapping_add(factor as u64));
        self.ring.element(&terms)
    }

    /// The largest v for which 2^v divides `a`, which is m for zero.
    pub(super) fn valuation(&self, a: &Scalar) -> u32 {
        a.coefficients().iter().map(|term| term.trailing_zeros()).fold(self.bits, u32::min)
    }

    /// `a · 2^up / 2^down`, where the division must be exact. Both are below m.
    pub(super) fn rescaled(&self, a: &Scalar, up: u32, down: u32) -> Scalar {
        let term = |&term: &u64| (u128::from(term) << up >> down) as u64;
        self.ring.element(&a.coefficients().iter().map(term).collect::<Vec<_>>())
    }

    /// `row + factor · other`.
    pub(super) fn plus_multiple(
        &self,
        row: &[Scalar],
        factor: &Scalar,
        other: &[Scalar],
    ) -> Vec<Scalar> {
        let is_zero = |a: &Scalar| self.valuation(a) == self.bits;
        let entry = |(a, b): (&Scalar, &Scalar)| {
            if is_zero(factor) || is_zero(b) {
                a.clone()
            } else {
                self.ring.add(a, &self.ring.mul(factor, b))
            }
        };
        row.iter().zip(other).map(entry).collect()
    }

    pub(super) fn unit_vector(&self, len: usize, one_at: usize) -> Vec<Scalar> {
        (0..len).map(|n| if n == one_at { self.ring.one() } else { self.ring.zero() }).collect()
    }
}

impl fmt::Display for Alphabet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.prime {
            Some(prime) => write!(f, "R(2^{}, {prime})", self.bits),
            None => write!(f, "Z_(2^{})", self.bits),
        }
    }
}
