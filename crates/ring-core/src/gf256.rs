//! GF(2⁸) with the polynomial 0x11D, which protects the last bytes of a shard.

use crate::algebra::Ring;

/// The field as a [`Ring`], for linear systems.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Gf256;

/// Powers of the generator 2, twice over so that a sum of two logarithms needs no reduction.
const POWERS: [u8; 512] = {
    let mut powers = [1; 512];
    let mut n = 1;
    while n < powers.len() {
        let last = powers[n - 1];
        powers[n] = (last << 1) ^ if last >= 0x80 { 0x1D } else { 0 };
        n += 1;
    }
    powers
};

const LOGARITHMS: [u8; 256] = {
    let mut logarithms = [0; 256];
    let mut n = 0;
    while n < 255 {
        logarithms[POWERS[n] as usize] = n as u8;
        n += 1;
    }
    logarithms
};

/// The logarithm of `a` to base 2, below 255. Zero has none and gives 0.
#[inline]
pub const fn log(a: u8) -> usize {
    LOGARITHMS[a as usize] as usize
}

/// 2 to the power `n`.
#[inline]
pub const fn exp(n: usize) -> u8 {
    POWERS[n % 255]
}

/// The product `a · b`.
#[inline]
pub const fn mul(a: u8, b: u8) -> u8 {
    if a == 0 || b == 0 { 0 } else { POWERS[log(a) + log(b)] }
}

/// The reciprocal of `a`. Zero has none and gives 0.
#[inline]
pub const fn reciprocal(a: u8) -> u8 {
    if a == 0 { 0 } else { POWERS[255 - log(a)] }
}

impl Ring for Gf256 {
    type Element = u8;

    fn zero(&self) -> u8 {
        0
    }

    fn one(&self) -> u8 {
        1
    }

    fn add(&self, a: &u8, b: &u8) -> u8 {
        a ^ b
    }

    fn sub(&self, a: &u8, b: &u8) -> u8 {
        a ^ b
    }

    fn mul(&self, a: &u8, b: &u8) -> u8 {
        mul(*a, *b)
    }

    fn inverse(&self, a: &u8) -> Option<u8> {
        (*a != 0).then(|| reciprocal(*a))
    }

    fn residue_degree(&self) -> usize {
        8
    }
}
