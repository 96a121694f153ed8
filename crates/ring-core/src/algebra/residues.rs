//! Z_(2^m), the integers that wrap.

use core::fmt::Debug;

use super::Ring;
use crate::Error;

mod sealed {
    pub trait Sealed {}
}

/// An unsigned integer that holds residues: `u8`, `u16`, `u32` or `u64`.
pub trait Word: sealed::Sealed + Copy + Debug + Default + Eq + Into<u64> {
    /// The width.
    const BITS: u32;

    /// The low bits of `value`.
    fn truncate(value: u64) -> Self;
}

macro_rules! words {
    ($($word:ty),*) => {$(
        impl sealed::Sealed for $word {}

        impl Word for $word {
            const BITS: u32 = <$word>::BITS;

            #[inline]
            fn truncate(value: u64) -> Self {
                value as $word
            }
        }
    )*};
}
words!(u8, u16, u32, u64);

/// Z_(2^m), with elements held in the word `W`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Residues<W> {
    largest: W,
}

impl<W: Word> Residues<W> {
    /// The integers modulo 2^`bits`, for `bits` from 1 to the width of `W`.
    pub fn new(bits: u32) -> Result<Self, Error> {
        if !(1..=W::BITS).contains(&bits) {
            return Err(Error::ModulusBits { bits, max: W::BITS });
        }
        Ok(Self { largest: W::truncate(u64::MAX >> (64 - bits)) })
    }

    /// The ring in which `W` itself wraps.
    pub fn native() -> Self {
        Self { largest: W::truncate(u64::MAX) }
    }

    /// The exponent m.
    pub fn bits(&self) -> u32 {
        self.largest.into().count_ones()
    }

    /// `value` modulo 2^m.
    #[inline]
    pub fn element(&self, value: u64) -> W {
        W::truncate(value & self.largest.into())
    }

    pub(super) fn sum<'a>(&self, terms: impl IntoIterator<Item = &'a W>) -> W
    where
        W: 'a,
    {
        terms.into_iter().fold(self.zero(), |sum, term| self.add(&sum, term))
    }

    pub(super) fn inverse_of_odd(&self, a: u64) -> W {
        self.element(odd_inverse(a))
    }
}

/// The inverse of an odd number modulo 2⁶⁴, and so modulo every lower power of 2.
#[doc(hidden)]
pub const fn odd_inverse(odd: u64) -> u64 {
    // Newton's step x ← x(2 - ax) doubles the correct low bits, and x = a starts with three.
    let (mut x, mut bits) = (odd, 3);
    while bits < u64::BITS {
        x = x.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(x)));
        bits *= 2;
    }
    x
}

impl<W: Word> Ring for Residues<W> {
    type Element = W;

    #[inline]
    fn zero(&self) -> W {
        W::default()
    }

    fn one(&self) -> W {
        W::truncate(1)
    }

    #[inline]
    fn add(&self, &a: &W, &b: &W) -> W {
        self.element(a.into().wrapping_add(b.into()))
    }

    #[inline]
    fn sub(&self, &a: &W, &b: &W) -> W {
        self.element(a.into().wrapping_sub(b.into()))
    }

    #[inline]
    fn mul(&self, &a: &W, &b: &W) -> W {
        self.element(a.into().wrapping_mul(b.into()))
    }

    fn inverse(&self, &a: &W) -> Option<W> {
        (a.into() % 2 == 1).then(|| self.inverse_of_odd(a.into()))
    }

    fn residue_degree(&self) -> usize {
        1
    }
}
