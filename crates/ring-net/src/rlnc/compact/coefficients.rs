//! Elements of R(2¹⁶, 3) as a + bT, where T = -S and so T² = T - 1.

use std::num::Wrapping;
use std::ops::{Add, Mul, Neg};

use ring_core::algebra::odd_inverse;

type Integer = Wrapping<u16>;

/// A list is padded to so many, which fill the widest vector.
const PADDING: usize = 32;

/// a + bT.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Coefficient(Integer, Integer);

impl Coefficient {
    pub(super) const ZERO: Self = Self::new([0, 0]);
    pub(super) const ONE: Self = Self::new([1, 0]);
    /// S⁰, S¹ and S².
    pub(super) const SHIFTS: [Self; 3] = [Self::ONE, Self::new([0, -1]), Self::new([-1, 1])];

    pub(super) const fn new([a, b]: [i16; 2]) -> Self {
        Self(Wrapping(a as u16), Wrapping(b as u16))
    }

    pub(super) fn parts(self) -> [i16; 2] {
        [self.0.0 as i16, self.1.0 as i16]
    }

    /// Modulo 2 the ring is a field, so one odd part makes a unit.
    pub(super) fn is_unit(self) -> bool {
        (self.0.0 | self.1.0) % 2 == 1
    }

    /// The inverse of a unit. Its product with its conjugate is a plain integer.
    pub(super) fn inverse(self) -> Self {
        let conjugate = Self(self.0 + self.1, -self.1);
        let scale = Wrapping(odd_inverse((self * conjugate).0.0.into()) as u16);
        Self(conjugate.0 * scale, conjugate.1 * scale)
    }

    /// The matrix of integers that multiplies the two stored rows of a column by it.
    pub(super) fn matrix(self) -> [[u64; 2]; 2] {
        [[self.0, -self.1], [self.1, self.0 + self.1]].map(|row| row.map(|entry| entry.0.into()))
    }

    fn from_lanes(a: [u8; 2], b: [u8; 2]) -> Self {
        Self(Wrapping(u16::from_le_bytes(a)), Wrapping(u16::from_le_bytes(b)))
    }

    fn lanes(self) -> ([u8; 2], [u8; 2]) {
        (self.0.0.to_le_bytes(), self.1.0.to_le_bytes())
    }
}

impl Add for Coefficient {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0, self.1 + other.1)
    }
}

impl Neg for Coefficient {
    type Output = Self;

    fn neg(self) -> Self {
        Self(-self.0, -self.1)
    }
}

impl Mul for Coefficient {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let (Self(a, b), Self(c, d)) = (self, other);
        Self(a * c - b * d, b * c + (a + b) * d)
    }
}

/// A coefficient for each piece, and then zeros. Each a comes before any b, so the list is laid
/// out like a piece, and shifting it as one multiplies each coefficient by S.
#[derive(Clone, Debug)]
pub(super) struct Coefficients(Vec<[u8; 2]>);

impl Coefficients {
    pub(super) fn zeros(pieces: usize) -> Self {
        Self(vec![[0; 2]; 2 * pieces.next_multiple_of(PADDING)])
    }

    pub(super) fn get(&self, piece: usize) -> Coefficient {
        Coefficient::from_lanes(self.0[piece], self.0[self.0.len() / 2 + piece])
    }

    pub(super) fn set(&mut self, piece: usize, coefficient: Coefficient) {
        let half = self.0.len() / 2;
        (self.0[piece], self.0[half + piece]) = coefficient.lanes();
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = Coefficient> + Clone {
        let (a, b) = self.0.split_at(self.0.len() / 2);
        a.iter().zip(b).map(|(&a, &b)| Coefficient::from_lanes(a, b))
    }

    /// Adds `factor` times another list.
    pub(super) fn add_scaled(&mut self, factor: Coefficient, other: &Self) {
        let half = self.0.len() / 2;
        let (a, b) = self.0.split_at_mut(half);
        for ((a, b), term) in a.iter_mut().zip(b).zip(other.iter()) {
            (*a, *b) = (Coefficient::from_lanes(*a, *b) + factor * term).lanes();
        }
    }

    pub(super) fn bytes(&self) -> &[u8] {
        self.0.as_flattened()
    }

    pub(super) fn bytes_mut(&mut self) -> &mut [u8] {
        self.0.as_flattened_mut()
    }
}
