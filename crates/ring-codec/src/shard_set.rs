//! A set of shards, by their indices.

use alloc::vec::Vec;

use ring_core::MAX_SHARDS;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct ShardSet(pub(crate) [u64; MAX_SHARDS / 64]);

impl ShardSet {
    /// The places of the items whose `flag` is not zero.
    #[inline(always)]
    pub(crate) fn of<T>(items: &[T], flag: impl Fn(&T) -> u8) -> Self {
        const LOW: u64 = 0x7F7F_7F7F_7F7F_7F7F;
        // The sum sets the high bit of each byte that is not zero, and the product gathers those bits.
        let eight = |items: &[T; 8]| {
            let flags = u64::from_le_bytes(core::array::from_fn(|n| flag(&items[n])));
            ((((flags & LOW) + LOW) | flags) & !LOW).wrapping_mul(0x0002_0408_1020_4081) >> 56
        };
        match items.last_chunk() {
            Some(last) if items.len() <= 64 => {
                let most = items.as_chunks().0.iter().rfold(0, |bits, it| bits << 8 | eight(it));
                Self([most | eight(last) << (items.len() - 8), 0, 0, 0])
            }
            Some(_) => Self::of_many(items, &flag),
            None => Self([
                items.iter().rfold(0, |bits, it| 2 * bits + u64::from(flag(it) != 0)),
                0,
                0,
                0,
            ]),
        }
    }

    #[inline(never)]
    fn of_many<T>(items: &[T], flag: impl Fn(&T) -> u8) -> Self {
        (0..items.len()).filter(|&j| flag(&items[j]) != 0).collect()
    }

    /// The first so many shards.
    #[inline(always)]
    pub(crate) fn below(count: usize) -> Self {
        Self(
            [0, 64, 128, 192]
                .map(|first| !u64::MAX.unbounded_shl(count.saturating_sub(first) as u32)),
        )
    }

    #[inline(always)]
    pub(crate) fn with(self, other: Self) -> Self {
        Self(core::array::from_fn(|n| self.0[n] | other.0[n]))
    }

    #[inline(always)]
    pub(crate) fn without(self, other: Self) -> Self {
        Self(core::array::from_fn(|n| self.0[n] & !other.0[n]))
    }

    /// Those in just one of the two.
    #[inline(always)]
    pub(crate) fn differing(self, other: Self) -> Self {
        Self(core::array::from_fn(|n| self.0[n] ^ other.0[n]))
    }

    #[inline(always)]
    pub(crate) fn has(&self, shard: usize) -> bool {
        self.0[shard / 64 % self.0.len()] >> (shard % 64) & 1 == 1
    }

    pub(crate) fn count(self) -> usize {
        self.0.iter().filter(|&&bits| bits != 0).map(|bits| bits.count_ones() as usize).sum()
    }

    /// The lowest so many.
    pub(crate) fn first(mut self, count: usize) -> Self {
        for _ in count..self.count() {
            self.0
                .iter_mut()
                .rfind(|bits| **bits != 0)
                .into_iter()
                .for_each(|bits| *bits ^= 1 << bits.ilog2());
        }
        self
    }

    /// The same as extending the list by [`iter`](Self::iter), but quicker.
    #[inline(always)]
    pub(crate) fn append_to(self, list: &mut Vec<usize>) {
        for (first, mut bits) in [0, 64, 128, 192].into_iter().zip(self.0) {
            while bits != 0 {
                list.push(first + bits.trailing_zeros() as usize);
                bits &= bits - 1;
            }
        }
    }

    /// In ascending order.
    #[inline(always)]
    pub(crate) fn iter(self) -> impl Iterator<Item = usize> + Clone {
        let (mut n, mut bits) = (0, self.0[0]);
        core::iter::from_fn(move || {
            while bits == 0 {
                n += 1;
                bits = *self.0.get(n)?;
            }
            let shard = 64 * n + bits.trailing_zeros() as usize;
            bits &= bits - 1;
            Some(shard)
        })
    }
}

impl FromIterator<usize> for ShardSet {
    fn from_iter<I: IntoIterator<Item = usize>>(shards: I) -> Self {
        let mut set = Self::default();
        shards.into_iter().for_each(|shard| set.0[shard / 64] |= 1 << (shard % 64));
        set
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_flag_but_zero_marks_its_shard() {
        for (len, flag) in
            (1..=MAX_SHARDS).flat_map(|len| [1, 0x7F, 0x80, 0xFF].map(|it| (len, it)))
        {
            let is_marked = |j: &usize| (j * j + len) % 5 < 2;
            let flags = Vec::from_iter((0..len).map(|j| flag * u8::from(is_marked(&j))));
            assert_eq!(ShardSet::of(&flags, |&it| it), (0..len).filter(is_marked).collect());
        }
    }
}
