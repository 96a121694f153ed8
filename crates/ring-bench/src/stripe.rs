//! The buffers that every contestant of a race shares.

use fastrand::Rng;

const PAGE: usize = 4096;

/// Where shards start in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Placement {
    /// At a page boundary, as for direct I/O. All shards then compete for the same cache sets.
    PageAligned,
    /// At cache-line boundaries, as if back to back in one buffer.
    Packed,
    /// Wherever the allocator puts a `Vec<u8>`.
    Vec,
}

/// One buffer.
#[derive(Debug)]
pub struct Shard {
    start: usize,
    bytes: Vec<u8>,
}

impl Shard {
    fn new(index: usize, len: usize, placement: Placement) -> Self {
        let mut bytes = vec![0; if placement == Placement::Vec { len } else { len + PAGE }];
        let in_page = match placement {
            Placement::PageAligned => 0,
            Placement::Packed => index * len.next_multiple_of(64),
            Placement::Vec => bytes.as_ptr().addr(),
        };
        let start = in_page.wrapping_sub(bytes.as_ptr().addr()) % PAGE;
        bytes.truncate(start + len);
        Self { start, bytes }
    }
}

impl AsRef<[u8]> for Shard {
    #[inline]
    fn as_ref(&self) -> &[u8] {
        &self.bytes[self.start..]
    }
}

impl AsMut<[u8]> for Shard {
    #[inline]
    fn as_mut(&mut self) -> &mut [u8] {
        &mut self.bytes[self.start..]
    }
}

/// k data shards of random bytes, then r parity shards.
#[derive(Debug)]
pub struct Stripe {
    /// The shards.
    pub shards: Vec<Shard>,
    /// k.
    pub data: usize,
}

impl Stripe {
    /// A stripe of `len`-byte shards.
    pub fn new(data: usize, parity: usize, len: usize, placement: Placement) -> Self {
        let shards = (0..data + parity).map(|index| Shard::new(index, len, placement)).collect();
        let mut stripe = Self { shards, data };
        stripe.restore(&(0..data).collect::<Vec<_>>());
        stripe
    }

    /// The length of each shard.
    pub fn shard_bytes(&self) -> usize {
        self.shards[0].as_ref().len()
    }

    /// The data shards and the parity shards.
    pub fn halves(&mut self) -> (&mut [Shard], &mut [Shard]) {
        self.shards.split_at_mut(self.data)
    }

    /// Overwrites these shards, so that a check can fail.
    pub fn spoil(&mut self, shards: impl IntoIterator<Item = usize>) {
        shards.into_iter().for_each(|j| self.shards[j].as_mut().fill(0xFF));
    }

    pub(crate) fn restore(&mut self, shards: &[usize]) {
        for &j in shards.iter().filter(|&&j| j < self.data) {
            Rng::with_seed(j as u64).fill(self.shards[j].as_mut());
        }
    }

    /// Whether the data shards are as they were made. A copy would double the memory of a run.
    pub fn data_is_intact(&self) -> bool {
        let mut original = [0; PAGE];
        self.shards[..self.data].iter().zip(0..).all(|(shard, seed)| {
            let mut rng = Rng::with_seed(seed);
            shard.as_ref().chunks(PAGE).all(|page| {
                rng.fill(&mut original[..page.len()]);
                *page == original[..page.len()]
            })
        })
    }
}
