//! The parameters of an array code, and which of them go together.

use crate::{Error, Lane, Layout, primes};

/// The most shards that a code can have, data and parity together.
pub const MAX_SHARDS: usize = 256;

/// With four parities these primes make some loss patterns singular: S³ = 1 for 3, and for the
/// others 1 + x + … + x^(p-1) shares a factor with a trinomial modulo 2.
const EXCLUDED_WITH_FOUR_PARITIES: [usize; 5] = [3, 7, 31, 73, 127];

/// The equations that define the parity, for i = 0 … r-1. `S` moves row t+1 to row t.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// Up to four parities: parity i = Σⱼ S^(i·j) dataⱼ.
    Generator,
    /// Five or more: Σⱼ S^(i·j) shardⱼ = 0 over all shards, data first.
    ParityCheck,
}

impl Form {
    const fn of(parity: usize) -> Self {
        if parity <= 4 { Self::Generator } else { Self::ParityCheck }
    }
}

/// Everything that decides the stored bytes of an array code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Parameters {
    data: usize,
    parity: usize,
    layout: Layout,
}

impl Parameters {
    /// The default code: the smallest allowed prime, 8-bit lanes and 64-byte packets.
    pub fn new(data: usize, parity: usize) -> Result<Self, Error> {
        let prime = Self::default_prime(data, parity)?;
        Self::with_layout(data, parity, Layout::new(prime, Lane::U8, Layout::DEFAULT_PACKET)?)
    }

    /// A code with a chosen layout, whose prime must suit the shard counts.
    pub fn with_layout(data: usize, parity: usize, layout: Layout) -> Result<Self, Error> {
        check_size(data, parity)?;
        check_prime(data, parity, layout.prime())?;
        Ok(Self { data, parity, layout })
    }

    /// The smallest prime that a code of this size allows.
    pub fn default_prime(data: usize, parity: usize) -> Result<usize, Error> {
        check_size(data, parity)?;
        let suits = |&p: &usize| primes::is_odd_prime(p) && check_prime(data, parity, p).is_ok();
        Ok((3..primes::MAX_PRIME).find(suits).unwrap_or(primes::MAX_PRIME))
    }

    /// The number of data shards, k.
    pub const fn data_shards(&self) -> usize {
        self.data
    }

    /// The number of parity shards, r.
    pub const fn parity_shards(&self) -> usize {
        self.parity
    }

    /// k + r.
    pub const fn total_shards(&self) -> usize {
        self.data + self.parity
    }

    /// The prime, lane and packet size.
    pub const fn layout(&self) -> Layout {
        self.layout
    }

    /// The equations in use.
    pub const fn form(&self) -> Form {
        Form::of(self.parity)
    }
}

fn check_size(data: usize, parity: usize) -> Result<(), Error> {
    if data == 0 || parity == 0 || data.saturating_add(parity) > MAX_SHARDS {
        return Err(Error::CodeSize { data, parity });
    }
    Ok(())
}

fn check_prime(data: usize, parity: usize, prime: usize) -> Result<(), Error> {
    let min = match Form::of(parity) {
        Form::Generator => data,
        Form::ParityCheck => data + parity,
    };
    if prime < min {
        return Err(Error::PrimeTooSmall { prime, min });
    }
    if parity == 4 && EXCLUDED_WITH_FOUR_PARITIES.contains(&prime) {
        return Err(Error::PrimeExcluded { prime });
    }
    Ok(())
}
