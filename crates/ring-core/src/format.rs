//! The stored formats of the array code: which equations and primes each gives a code.

use crate::{Error, primes};

/// With four parities these primes make some loss patterns singular: S³ = 1 for 3, and for the
/// others 1 + x + … + x^(p-1) shares a factor with a trinomial modulo 2.
const EXCLUDED_WITH_FOUR_PARITIES: [usize; 5] = [3, 7, 31, 73, 127];

/// The primes for which every minor of the generator form has been checked. A pair allows any code
/// whose lesser and greater counts are within it. The table decides stored bytes, so it never changes.
const PROVED: [(usize, &[(usize, usize)]); 7] = [
    (5, &[(5, 5)]),
    (11, &[(6, 11), (7, 7)]),
    (19, &[(7, 19), (8, 8)]),
    (29, &[(7, 29), (12, 12)]),
    (37, &[(9, 37)]),
    (47, &[(8, 47), (10, 25), (14, 14)]),
    (
        53,
        &[
            (8, 53),
            (9, 46),
            (10, 37),
            (11, 31),
            (12, 27),
            (13, 24),
            (14, 22),
            (15, 20),
            (16, 18),
            (17, 17),
        ],
    ),
];

/// A version of the stored bytes. The two differ only with five or more parity shards.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// Five or more parities take [`Form::ParityCheck`]. It is the default, since its users may have
    /// stored no record of it.
    #[default]
    V1,
    /// They keep [`Form::Generator`], which is much faster, if a prime is known to allow that: for any
    /// code up to 53+8, 37+10, 27+12 or 17+17, either way round. Larger codes have format 1's bytes.
    V2,
}

/// The equations that define the parity, for i = 0 … r-1. `S` moves row t+1 to row t.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Form {
    /// Parity i = Σⱼ S^(i·j) dataⱼ.
    Generator,
    /// Σⱼ S^(i·j) shardⱼ = 0 over all shards, data first.
    ParityCheck,
}

impl Format {
    /// The format with this number.
    pub fn from_number(number: usize) -> Result<Self, Error> {
        match number {
            1 => Ok(Self::V1),
            2 => Ok(Self::V2),
            _ => Err(Error::UnknownFormat { number }),
        }
    }

    /// Its number, from 1.
    pub const fn number(self) -> usize {
        match self {
            Self::V1 => 1,
            Self::V2 => 2,
        }
    }

    pub(crate) fn default_prime(self, data: usize, parity: usize) -> usize {
        let suits = |&p: &usize| primes::is_odd_prime(p) && self.form(data, parity, p).is_ok();
        (3..primes::MAX_PRIME).find(suits).unwrap_or(primes::MAX_PRIME)
    }

    /// The equations of a code, if any r of its shards can be lost with this prime.
    pub(crate) fn form(self, data: usize, parity: usize, prime: usize) -> Result<Form, Error> {
        if self == Self::V2
            && parity > 4
            && let Some(least) = proved_primes(data, parity).next()
        {
            let is_proved = proved_primes(data, parity).any(|proved| proved == prime);
            return is_proved
                .then_some(Form::Generator)
                .ok_or(Error::PrimeNotProved { prime, least });
        }
        let (form, min) =
            if parity <= 4 { (Form::Generator, data) } else { (Form::ParityCheck, data + parity) };
        if prime < min {
            return Err(Error::PrimeTooSmall { prime, min });
        }
        if parity == 4 && EXCLUDED_WITH_FOUR_PARITIES.contains(&prime) {
            return Err(Error::PrimeExcluded { prime });
        }
        Ok(form)
    }
}

fn proved_primes(data: usize, parity: usize) -> impl Iterator<Item = usize> {
    let allows =
        move |&(lesser, greater): &_| data.min(parity) <= lesser && data.max(parity) <= greater;
    PROVED.iter().filter(move |(_, pairs)| pairs.iter().any(allows)).map(|&(prime, _)| prime)
}
