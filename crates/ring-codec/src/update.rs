//! Changing parity without reading the other data shards.

use ring_simd::Buffer;

use crate::{Codec, Error, check, planner};

impl Codec {
    /// Adjusts the r `parity` shards for data shard `index` changing from `old` to `new`.
    ///
    /// ```
    /// let codec = ring_codec::Codec::new(2, 2)?;
    /// let (mut parity, mut fresh) = ([[0; 5]; 2], [[0; 5]; 2]);
    /// codec.encode(&[b"hello", b"world"], &mut parity)?;
    /// codec.update(1, b"world", b"there", &mut parity)?;
    ///
    /// codec.encode(&[b"hello", b"there"], &mut fresh)?;
    /// assert_eq!(parity, fresh);
    /// # Ok::<(), ring_codec::Error>(())
    /// ```
    pub fn update(
        &self,
        index: usize,
        old: &[u8],
        new: &[u8],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        self.change(index, None, Some(old), new, parity)
    }

    /// Adjusts the whole `parity` shards for the bytes of data shard `index` from `offset` on
    /// changing from `old` to `new`.
    ///
    /// The range must start at a multiple of [`block_bytes`](Self::block_bytes), and end at one or
    /// at the shard's end. If you hold only that range of the parity, pass it to
    /// [`update`](Self::update).
    pub fn update_range(
        &self,
        index: usize,
        offset: usize,
        old: &[u8],
        new: &[u8],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        self.change(index, Some(offset), Some(old), new, parity)
    }

    /// Adds data shard `index` into the r `parity` shards. Starting from zeroed parity and adding
    /// each data shard once, in any order, equals [`encode`](Self::encode).
    pub fn add_shard(
        &self,
        index: usize,
        data: &[u8],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        self.change(index, None, None, data, parity)
    }

    fn change(
        &self,
        index: usize,
        offset: Option<usize>,
        old: Option<&[u8]>,
        new: &[u8],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        let (count, block, len) = (self.data_shards(), self.block_bytes(), new.len());
        if index >= count {
            return Err(Error::ShardIndex { index, count });
        }
        check::count(self.parity_shards(), parity.len())?;
        let inputs = old.into_iter().chain([new]);
        check::same_length(inputs.clone().map(|bytes| (index, bytes.len())))?;
        let lengths = (count..).zip(parity.iter_mut().map(|shard| shard.as_mut().len()));
        let shard_len =
            check::same_length(lengths.chain(offset.is_none().then_some((index, len))))?;

        let offset = offset.unwrap_or(0);
        let end = offset.saturating_add(len);
        let ends_well = end == shard_len || (end < shard_len && end.is_multiple_of(block));
        if !offset.is_multiple_of(block) || !ends_well {
            return Err(Error::Range { offset, len, block, shard_len });
        }
        let program = planner::update(&self.code, self.backend(), index, old.is_some())?;
        let ranges =
            parity.iter_mut().map(|shard| shard.as_mut().get_mut(offset..end).unwrap_or_default());
        self.engine.run(&program, inputs.map(Buffer::Input).chain(ranges.map(Buffer::Output)))
    }
}
