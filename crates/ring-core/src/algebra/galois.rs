//! GR(2^m, p-1), and the isomorphism Φ that places it inside the cyclic ring.

use super::{CyclicRing, Polynomial, Residues, Ring, Word, ZeroSumRing};
use crate::{Error, primes};

/// GR(2^m, p-1) = Z_(2^m)\[x\] / M_p. Elements have p - 1 coefficients.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GaloisRing<W> {
    cyclic: CyclicRing<W>,
}

impl<W: Word> GaloisRing<W> {
    /// The ring over `residues`, for a prime up to 257 with primitive root 2.
    pub fn new(residues: Residues<W>, prime: usize) -> Result<Self, Error> {
        let cyclic = CyclicRing::new(residues, prime)?;
        if !primes::has_primitive_root_2(prime) {
            return Err(Error::NotAGaloisPrime { prime });
        }
        Ok(Self { cyclic })
    }

    /// The polynomial with these coefficients, constant term first, reduced into the ring.
    pub fn element(&self, coefficients: &[W]) -> Polynomial<W> {
        self.reduce(&self.cyclic.element(coefficients))
    }

    /// `x^n · a`.
    pub fn shift(&self, a: &Polynomial<W>, n: usize) -> Polynomial<W> {
        self.reduce(&self.cyclic.shift(a, n))
    }

    /// Φ(a) = (a mod x - 1, a mod M_p), for `a` in the cyclic ring.
    pub fn phi(&self, a: &Polynomial<W>) -> (W, Polynomial<W>) {
        (self.cyclic.z.sum(&a.0), self.reduce(a))
    }

    /// Φ⁻¹(u, v): the element of the cyclic ring that is `u` modulo x - 1 and `v` modulo M_p.
    pub fn phi_inverse(&self, u: W, v: &Polynomial<W>) -> Polynomial<W> {
        self.cyclic.with_sum(v, u)
    }

    /// R(2^m, p), the image of this ring under Φ⁻¹(0, ·).
    pub fn embedding(&self) -> ZeroSumRing<W> {
        ZeroSumRing { cyclic: self.cyclic }
    }

    /// Modulo M_p, x^(p-1) is minus the sum of the lower powers.
    fn reduce(&self, a: &Polynomial<W>) -> Polynomial<W> {
        let CyclicRing { z, p } = self.cyclic;
        Polynomial((0..p - 1).map(|t| z.sub(&a.at(t), &a.at(p - 1))).collect())
    }
}

impl<W: Word> Ring for GaloisRing<W> {
    type Element = Polynomial<W>;

    fn zero(&self) -> Polynomial<W> {
        self.reduce(&self.cyclic.zero())
    }

    fn one(&self) -> Polynomial<W> {
        self.reduce(&self.cyclic.one())
    }

    fn add(&self, a: &Polynomial<W>, b: &Polynomial<W>) -> Polynomial<W> {
        self.reduce(&self.cyclic.add(a, b))
    }

    fn sub(&self, a: &Polynomial<W>, b: &Polynomial<W>) -> Polynomial<W> {
        self.reduce(&self.cyclic.sub(a, b))
    }

    fn mul(&self, a: &Polynomial<W>, b: &Polynomial<W>) -> Polynomial<W> {
        self.reduce(&self.cyclic.mul(a, b))
    }

    fn inverse(&self, a: &Polynomial<W>) -> Option<Polynomial<W>> {
        Some(self.reduce(&self.embedding().inverse(a)?))
    }

    /// Modulo 2 the ring is a field, so one odd coefficient is enough.
    fn is_unit(&self, a: &Polynomial<W>) -> bool {
        a.0.iter().any(|&coefficient| coefficient.into() % 2 == 1)
    }

    fn residue_degree(&self) -> usize {
        self.cyclic.p - 1
    }
}
