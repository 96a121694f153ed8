//! Vectors as formal sums of unknowns, and columns of them.

use std::collections::BTreeMap;
use std::ops::{Add, Neg, Sub};

/// An unknown lane, or the result of something that is not a sum.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Atom {
    Unknown(usize),
    Applied(&'static str, Vec<Formal>),
}

/// The coefficient of each atom modulo 2⁶⁴. What holds for those holds for every narrower lane.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Formal(BTreeMap<Atom, u64>);

impl Formal {
    pub fn of(atom: Atom) -> Self {
        Self(BTreeMap::from([(atom, 1)]))
    }

    pub fn applied(name: &'static str, arguments: &[&Self]) -> Self {
        Self::of(Atom::Applied(name, arguments.iter().map(|&argument| argument.clone()).collect()))
    }

    pub fn times(mut self, factor: u64) -> Self {
        self.0.values_mut().for_each(|coefficient| *coefficient = coefficient.wrapping_mul(factor));
        self.0.retain(|_, coefficient| *coefficient != 0);
        self
    }
}

impl Add for Formal {
    type Output = Self;

    fn add(mut self, other: Self) -> Self {
        for (atom, coefficient) in other.0 {
            let sum = self.0.remove(&atom).unwrap_or(0).wrapping_add(coefficient);
            self.0.extend((sum != 0).then_some((atom, sum)));
        }
        self
    }
}

impl Neg for Formal {
    type Output = Self;

    fn neg(self) -> Self {
        self.times(u64::MAX)
    }
}

impl Sub for Formal {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

/// p rows that sum to zero.
#[derive(Clone, Debug, PartialEq)]
pub struct Column(pub Vec<Formal>);

impl Column {
    pub fn zero(p: usize) -> Self {
        Self(vec![Formal::default(); p])
    }

    /// Sⁿ times the column.
    pub fn shifted(&self, n: isize) -> Self {
        let mut rows = self.0.clone();
        rows.rotate_left(n.rem_euclid(self.0.len() as isize) as usize);
        Self(rows)
    }

    pub fn plus(self, other: &Self, negated: bool) -> Self {
        let row = |(a, b): (Formal, &Formal)| if negated { a - b.clone() } else { a + b.clone() };
        Self(self.0.into_iter().zip(&other.0).map(row).collect())
    }

    /// Whether this is the one column z with z - S^-stride z = `numerator`.
    pub fn is_quotient(&self, numerator: &Self, stride: usize) -> bool {
        let total = self.0.iter().cloned().fold(Formal::default(), Add::add);
        total == Formal::default()
            && self.clone().plus(&self.shifted(-(stride as isize)), true) == *numerator
    }
}
