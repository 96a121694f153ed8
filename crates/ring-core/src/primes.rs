//! The primes that the rings are built on.

use crate::Error;

/// The largest supported prime.
pub const MAX_PRIME: usize = 257;

/// Whether `p` is an odd prime.
pub fn is_odd_prime(p: usize) -> bool {
    p > 2 && (2..=p.isqrt()).all(|divisor| !p.is_multiple_of(divisor))
}

/// Whether `p` is an odd prime modulo which the powers of 2 reach every nonzero residue.
///
/// For exactly these primes, 1 + x + … + x^(p-1) is irreducible modulo 2. Takes up to `p` steps.
///
/// ```
/// use ring_core::primes::has_primitive_root_2;
///
/// let found: Vec<_> = (0..20).filter(|&p| has_primitive_root_2(p)).collect();
/// assert_eq!(found, [3, 5, 11, 13, 19]);
/// ```
pub fn has_primitive_root_2(p: usize) -> bool {
    is_odd_prime(p) && order_of_2(p) == p - 1
}

/// The least d ≥ 1 with 2^d = 1 modulo the odd prime `p`.
pub(crate) fn order_of_2(p: usize) -> usize {
    let (mut power, mut order) = (2, 1);
    while power != 1 {
        power = power * 2 % p as u128;
        order += 1;
    }
    order
}

pub(crate) fn check(prime: usize) -> Result<(), Error> {
    if prime <= MAX_PRIME && is_odd_prime(prime) {
        Ok(())
    } else {
        Err(Error::NotAnOddPrime { prime })
    }
}
