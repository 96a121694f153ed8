//! Z_(2^m)\[x\] / (x^p - 1), where multiplying by x rotates the coefficients.

use alloc::vec::Vec;

use super::binary::Binary;
use super::{Residues, Ring, Word};
use crate::{Error, primes};

/// An element of one of the polynomial rings.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Polynomial<W>(pub(super) Vec<W>);

impl<W: Word> Polynomial<W> {
    /// The coefficients, constant term first.
    pub fn coefficients(&self) -> &[W] {
        &self.0
    }

    #[inline]
    pub(super) fn at(&self, t: usize) -> W {
        self.0.get(t).copied().unwrap_or_default()
    }
}

/// Z_(2^m)\[x\] / (x^p - 1). Elements have p coefficients.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CyclicRing<W> {
    pub(super) z: Residues<W>,
    pub(super) p: usize,
}

impl<W: Word> CyclicRing<W> {
    /// The ring over `residues`, for an odd prime up to 257.
    pub fn new(residues: Residues<W>, prime: usize) -> Result<Self, Error> {
        primes::check(prime)?;
        Ok(Self { z: residues, p: prime })
    }

    /// The polynomial with these coefficients, constant term first, reduced into the ring.
    pub fn element(&self, coefficients: &[W]) -> Polynomial<W> {
        let mut element = self.zero();
        for turn in coefficients.chunks(self.p) {
            element.0.iter_mut().zip(turn).for_each(|(sum, term)| *sum = self.z.add(sum, term));
        }
        element
    }

    /// `x^n · a`: coefficient t moves to t + n.
    pub fn shift(&self, a: &Polynomial<W>, n: usize) -> Polynomial<W> {
        let mut shifted = self.tabulate(|t| a.at(t));
        shifted.0.rotate_right(n % self.p);
        shifted
    }

    pub(super) fn tabulate(&self, coefficient: impl FnMut(usize) -> W) -> Polynomial<W> {
        Polynomial((0..self.p).map(coefficient).collect())
    }

    /// `a` plus the multiple of M_p that makes the coefficients sum to `total`.
    pub(super) fn with_sum(&self, a: &Polynomial<W>, total: W) -> Polynomial<W> {
        let z = self.z;
        let missing = z.sub(&total, &z.sum(&a.0));
        let share = z.mul(&missing, &z.inverse_of_odd(self.p as u64));
        self.tabulate(|t| z.add(&a.at(t), &share))
    }

    fn inverse_modulo_2(&self, a: &Polynomial<W>) -> Option<Binary> {
        Binary::with_terms((0..self.p).filter(|&t| a.at(t).into() % 2 == 1)).inverse(self.p)
    }
}

impl<W: Word> Ring for CyclicRing<W> {
    type Element = Polynomial<W>;

    fn zero(&self) -> Polynomial<W> {
        self.tabulate(|_| self.z.zero())
    }

    fn one(&self) -> Polynomial<W> {
        self.tabulate(|t| W::truncate(u64::from(t == 0)))
    }

    fn add(&self, a: &Polynomial<W>, b: &Polynomial<W>) -> Polynomial<W> {
        self.tabulate(|t| self.z.add(&a.at(t), &b.at(t)))
    }

    fn sub(&self, a: &Polynomial<W>, b: &Polynomial<W>) -> Polynomial<W> {
        self.tabulate(|t| self.z.sub(&a.at(t), &b.at(t)))
    }

    /// Cyclic convolution: aᵢ·bⱼ goes to coefficient i + j modulo p.
    fn mul(&self, a: &Polynomial<W>, b: &Polynomial<W>) -> Polynomial<W> {
        let mut product = self.zero();
        for (i, a) in a.0.iter().enumerate().take(self.p).filter(|&(_, a)| *a != self.z.zero()) {
            for (t, b) in (i..i + self.p).zip(&b.0) {
                let sum = &mut product.0[if t < self.p { t } else { t - self.p }];
                *sum = self.z.add(sum, &self.z.mul(a, b));
            }
        }
        product
    }

    /// Inverts modulo 2, then doubles the correct bits with Newton's step x ← x + (1 - ax)x.
    fn inverse(&self, a: &Polynomial<W>) -> Option<Polynomial<W>> {
        let start = self.inverse_modulo_2(a)?;
        let mut x = self.tabulate(|t| W::truncate(start.coefficient(t)));
        for _ in 0..self.z.bits().next_power_of_two().ilog2() {
            x = self.add(&x, &self.mul(&self.sub(&self.one(), &self.mul(a, &x)), &x));
        }
        Some(x)
    }

    fn is_unit(&self, a: &Polynomial<W>) -> bool {
        self.inverse_modulo_2(a).is_some()
    }

    fn residue_degree(&self) -> usize {
        primes::order_of_2(self.p)
    }
}
