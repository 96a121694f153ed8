//! Changing parity without reading the other data shards.

use alloc::sync::Arc;

use ring_simd::{Buffer, Program};

use crate::codec::Engine;
use crate::{Codec, Error, Parameters, check, planner};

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
        Change::new(self, index, true)?.apply(None, Some(old), new, parity)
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
        Change::new(self, index, true)?.apply(Some(offset), Some(old), new, parity)
    }

    /// Adds data shard `index` into the r `parity` shards. Starting from zeroed parity and adding
    /// each data shard once, in any order, equals [`encode`](Self::encode).
    pub fn add_shard(
        &self,
        index: usize,
        data: &[u8],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        Change::new(self, index, false)?.apply(None, None, data, parity)
    }

    /// Prepares to change data shard `index` any number of times. The three calls above plan each time.
    pub fn plan_update(&self, index: usize) -> Result<UpdatePlan, Error> {
        let (replace, add) = (Change::new(self, index, true)?, Change::new(self, index, false)?);
        Ok(UpdatePlan { replace: Arc::new(replace), add: Arc::new(add) })
    }
}

/// The work for changing one data shard, prepared by [`Codec::plan_update`]. Running it allocates
/// nothing, within the limits stated on [`Plan`](crate::Plan).
#[derive(Clone, Debug)]
pub struct UpdatePlan {
    replace: Arc<Change>,
    add: Arc<Change>,
}

impl UpdatePlan {
    /// As [`Codec::update`].
    pub fn update(
        &self,
        old: &[u8],
        new: &[u8],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        self.replace.apply(None, Some(old), new, parity)
    }

    /// As [`Codec::update_range`].
    pub fn update_range(
        &self,
        offset: usize,
        old: &[u8],
        new: &[u8],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        self.replace.apply(Some(offset), Some(old), new, parity)
    }

    /// As [`Codec::add_shard`].
    pub fn add_shard(&self, data: &[u8], parity: &mut [impl AsMut<[u8]>]) -> Result<(), Error> {
        self.add.apply(None, None, data, parity)
    }
}

/// Adds to the parity what a data shard's new bytes give, less what any old ones gave.
#[derive(Debug)]
struct Change {
    code: Parameters,
    engine: Engine,
    index: usize,
    program: Program,
}

impl Change {
    fn new(
        &Codec { code, engine, .. }: &Codec,
        index: usize,
        has_old: bool,
    ) -> Result<Self, Error> {
        if index >= code.data_shards() {
            return Err(Error::ShardIndex { index, count: code.data_shards() });
        }
        Ok(Self {
            code,
            engine,
            index,
            program: planner::update(&code, engine.backend, index, has_old)?,
        })
    }

    fn apply(
        &self,
        offset: Option<usize>,
        old: Option<&[u8]>,
        new: &[u8],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        let Self { code, index, .. } = *self;
        let (count, block, len) = (code.data_shards(), code.layout().block_bytes(), new.len());
        check::count(code.parity_shards(), parity.len())?;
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
        let ranges =
            parity.iter_mut().map(|shard| shard.as_mut().get_mut(offset..end).unwrap_or_default());
        self.engine.run(&self.program, inputs.map(Buffer::Input).chain(ranges.map(Buffer::Output)))
    }
}
