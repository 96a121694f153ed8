//! The numbers of datagrams, which have 48 bits and wrap.

const SPARE_BITS: u32 = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Number(u64);

impl Number {
    pub(crate) const fn wrapping(number: u64) -> Self {
        Self(number << SPARE_BITS >> SPARE_BITS)
    }

    pub(crate) fn get(self) -> u64 {
        self.0
    }

    pub(crate) fn plus(self, count: usize) -> Self {
        Self::wrapping(self.0 + count as u64)
    }

    pub(crate) fn minus(self, count: u64) -> Self {
        Self::wrapping(self.0.wrapping_sub(count))
    }

    /// How far it is ahead of `other`, the shorter way round.
    pub(crate) fn since(self, other: Self) -> i64 {
        (self.0.wrapping_sub(other.0) << SPARE_BITS) as i64 >> SPARE_BITS
    }
}
