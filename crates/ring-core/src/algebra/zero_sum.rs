//! R(2^m, p), the ring in which the codes work.

use super::{CyclicRing, Polynomial, Residues, Ring, Word};
use crate::Error;

/// R(2^m, p): the polynomials of degree below p whose p coefficients sum to zero.
///
/// It is a ring for every odd prime, and a Galois ring when the prime has primitive root 2. Its
/// identity is not the polynomial 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ZeroSumRing<W> {
    pub(super) cyclic: CyclicRing<W>,
}

impl<W: Word> ZeroSumRing<W> {
    /// The ring over `residues`, for an odd prime up to 257.
    pub fn new(residues: Residues<W>, prime: usize) -> Result<Self, Error> {
        Ok(Self { cyclic: CyclicRing::new(residues, prime)? })
    }

    /// The element whose first p - 1 coefficients are `stored`, padded with zeros or cut to fit.
    /// The last coefficient is minus their sum.
    pub fn element(&self, stored: &[W]) -> Polynomial<W> {
        let CyclicRing { z, p } = self.cyclic;
        let mut element = self.cyclic.element(&stored[..stored.len().min(p - 1)]);
        element.0[p - 1] = z.neg(&z.sum(&element.0));
        element
    }

    /// The element that multiplies exactly as the polynomial with these coefficients does.
    pub fn acting_as(&self, coefficients: &[W]) -> Polynomial<W> {
        self.project(&self.cyclic.element(coefficients))
    }

    /// s(x) = Φ⁻¹(0, x). Multiplying by it moves coefficient t to t + 1.
    pub fn s(&self) -> Polynomial<W> {
        self.shift(&self.one(), 1)
    }

    /// `s(x)^n · a`.
    pub fn shift(&self, a: &Polynomial<W>, n: usize) -> Polynomial<W> {
        self.cyclic.shift(a, n)
    }

    /// `s(x)^-n · a`: the array code's Sⁿ, which moves coefficient t + n to t.
    pub fn shift_back(&self, a: &Polynomial<W>, n: usize) -> Polynomial<W> {
        self.shift(a, self.cyclic.p - n % self.cyclic.p)
    }

    /// `q / (s(x)^a - s(x)^b)`, or `None` when the two shifts are the same.
    pub fn divide_by_shift_difference(
        &self,
        q: &Polynomial<W>,
        a: usize,
        b: usize,
    ) -> Option<Polynomial<W>> {
        let CyclicRing { z, p } = self.cyclic;
        let (a, b) = (a % p, b % p);
        if a == b {
            return None;
        }
        // y[t - a] - y[t - b] = q[t] is a running sum that visits every row, since p is prime.
        let mut y = self.zero();
        let mut row = 0;
        for _ in 1..p {
            let next = (row + b + p - a) % p;
            y.0[next] = z.add(&y.0[row], &q.at((row + b) % p));
            row = next;
        }
        Some(self.project(&y))
    }

    pub(super) fn project(&self, a: &Polynomial<W>) -> Polynomial<W> {
        self.cyclic.with_sum(a, self.cyclic.z.zero())
    }

    /// The polynomial that equals `a` modulo M_p and 1 modulo x - 1: a unit exactly when `a` is.
    fn completed(&self, a: &Polynomial<W>) -> Polynomial<W> {
        self.cyclic.with_sum(a, self.cyclic.z.one())
    }
}

impl<W: Word> Ring for ZeroSumRing<W> {
    type Element = Polynomial<W>;

    fn zero(&self) -> Polynomial<W> {
        self.cyclic.zero()
    }

    fn one(&self) -> Polynomial<W> {
        self.project(&self.cyclic.one())
    }

    fn add(&self, a: &Polynomial<W>, b: &Polynomial<W>) -> Polynomial<W> {
        self.cyclic.add(a, b)
    }

    fn sub(&self, a: &Polynomial<W>, b: &Polynomial<W>) -> Polynomial<W> {
        self.cyclic.sub(a, b)
    }

    fn mul(&self, a: &Polynomial<W>, b: &Polynomial<W>) -> Polynomial<W> {
        self.cyclic.mul(a, b)
    }

    fn inverse(&self, a: &Polynomial<W>) -> Option<Polynomial<W>> {
        Some(self.project(&self.cyclic.inverse(&self.completed(a))?))
    }

    fn is_unit(&self, a: &Polynomial<W>) -> bool {
        self.cyclic.is_unit(&self.completed(a))
    }

    fn residue_degree(&self) -> usize {
        self.cyclic.residue_degree()
    }
}
