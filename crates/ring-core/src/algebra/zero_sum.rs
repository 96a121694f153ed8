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

    /// Sets `a` to zero, without allocating, like the next three.
    #[inline]
    pub fn clear(&self, a: &mut Polynomial<W>) {
        a.0.resize(self.cyclic.p, W::default());
        a.0.fill(W::default());
    }

    /// `sum += Sⁿ · a`.
    #[inline]
    pub fn add_shifted(&self, sum: &mut Polynomial<W>, a: &Polynomial<W>, n: usize) {
        self.zip_shifted(sum, a, n, |sum, a| self.cyclic.z.add(sum, a));
    }

    /// `sum -= Sⁿ · a`.
    #[inline]
    pub fn sub_shifted(&self, sum: &mut Polynomial<W>, a: &Polynomial<W>, n: usize) {
        self.zip_shifted(sum, a, n, |sum, a| self.cyclic.z.sub(sum, a));
    }

    /// `q /= 1 - S⁻ⁿ`. If the shift is a whole turn, it returns false and changes nothing.
    #[must_use]
    pub fn divide_by_one_less_shift(&self, q: &mut Polynomial<W>, n: usize) -> bool {
        let CyclicRing { z, p } = self.cyclic;
        let n = n % p;
        if n == 0 {
            return false;
        }
        // y[t] - y[t - n] = q[t] is a running sum that visits every row, since p is prime.
        q.0.resize(p, z.zero());
        let mut row = 0;
        for _ in 1..p {
            let next = if row + n < p { row + n } else { row + n - p };
            q.0[next] = z.add(&q.0[row], &q.0[next]);
            row = next;
        }
        let excess = z.mul(&z.sum(&q.0), &z.inverse_of_odd(p as u64));
        q.0.iter_mut().for_each(|y| *y = z.sub(y, &excess));
        true
    }

    #[inline]
    fn zip_shifted(
        &self,
        sum: &mut Polynomial<W>,
        a: &Polynomial<W>,
        n: usize,
        combine: impl Fn(&W, &W) -> W,
    ) {
        let p = self.cyclic.p;
        let (wrapped, first) = a.0.split_at(if n < p { n } else { n % p }.min(a.0.len()));
        let middle = first.len().min(sum.0.len());
        let (low, high) = sum.0.split_at_mut(middle);
        low.iter_mut().zip(first).for_each(|(sum, a)| *sum = combine(sum, a));
        high.iter_mut().zip(wrapped).for_each(|(sum, a)| *sum = combine(sum, a));
    }

    /// `a = s(x)^n · a`, which undoes Sⁿ.
    pub(crate) fn shift_in_place(&self, a: &mut Polynomial<W>, n: usize) {
        a.0.rotate_right(n % self.cyclic.p);
    }

    /// `sum -= a · b`.
    pub(crate) fn sub_product(
        &self,
        sum: &mut Polynomial<W>,
        a: &Polynomial<W>,
        b: &Polynomial<W>,
    ) {
        let CyclicRing { z, p } = self.cyclic;
        // All the shifts of `b` sum to zero, so only the differences between coefficients count.
        let factors = a.0.iter().map(|factor| z.sub(factor, &a.at(p - 1))).enumerate();
        for (n, factor) in factors.filter(|(_, factor)| *factor != z.zero()) {
            self.zip_shifted(sum, b, p - n, |sum, b| z.sub(sum, &z.mul(&factor, b)));
        }
    }

    /// Sets `a` as [`element`](Self::element) would, from the first p - 1 of some coefficients.
    #[inline]
    pub(crate) fn fill(&self, a: &mut Polynomial<W>, stored: impl Iterator<Item = W>) {
        let CyclicRing { z, p } = self.cyclic;
        a.0.resize(p, z.zero());
        let mut last = z.zero();
        for (a, stored) in a.0[..p - 1].iter_mut().zip(stored) {
            (*a, last) = (stored, z.sub(&last, &stored));
        }
        a.0[p - 1] = last;
    }

    /// `q / (s(x)^a - s(x)^b)`, or `None` when the two shifts are the same.
    pub fn divide_by_shift_difference(
        &self,
        q: &Polynomial<W>,
        a: usize,
        b: usize,
    ) -> Option<Polynomial<W>> {
        // The divisor is s(x)^a times 1 - s(x)^(b - a).
        let (p, mut quotient) = (self.cyclic.p, self.shift_back(q, a));
        self.divide_by_one_less_shift(&mut quotient, b % p + p - a % p).then_some(quotient)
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
