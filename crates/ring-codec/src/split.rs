//! A byte string as shards, and back.

use alloc::vec::Vec;

use ring_simd::Buffer;

use crate::shard_set::ShardSet;
use crate::{Codec, Error, check, memory};

/// The string's length ends the data shards, as a little-endian `u64`.
const TRAILER: usize = size_of::<u64>();

impl Codec {
    /// Cuts `bytes` into k data shards and adds r parity shards, each of ⌈(length + 8) / k⌉ bytes.
    ///
    /// Laid end to end, the data shards hold the string, zeros, and its length in 8 bytes.
    ///
    /// ```
    /// let codec = ring_codec::Codec::new(3, 2)?;
    /// let mut shards: Vec<_> = codec.split(b"exact\0\0")?.into_iter().map(Some).collect();
    /// (shards[0], shards[3]) = (None, None);
    /// assert_eq!(codec.join(&shards)?, b"exact\0\0");
    /// # Ok::<(), ring_codec::Error>(())
    /// ```
    pub fn split(&self, bytes: &[u8]) -> Result<Vec<Vec<u8>>, Error> {
        let k = self.data_shards();
        let shard_len = (bytes.len() + TRAILER).div_ceil(k);
        let pieces = bytes.chunks(shard_len).chain(core::iter::repeat(&[][..]));
        let shards = pieces.take(self.total_shards()).map(|piece| memory::padded(piece, shard_len));
        let mut shards = shards.collect::<Result<Vec<_>, _>>()?;
        let (data, parity) = shards.split_at_mut(k);
        for (slot, byte) in data.iter_mut().flatten().rev().zip((bytes.len() as u64).to_be_bytes())
        {
            *slot = byte;
        }
        self.encode(data, parity)?;
        Ok(shards)
    }

    /// The string that [`split`](Self::split) cut into these k + r shards, with `None` for lost
    /// ones. The shards are trusted: there is no checksum.
    pub fn join(&self, shards: &[Option<impl AsRef<[u8]>>]) -> Result<Vec<u8>, Error> {
        let k = self.data_shards();
        check::count(self.total_shards(), shards.len())?;
        let shard = |j: usize| shards[j].as_ref().map(AsRef::as_ref);
        let present = ShardSet::of(shards, |it| it.is_some().into());
        let (mut bytes, shard_len) = self.kept.rebuild(present, ShardSet::below(k), |plan| {
            let len =
                check::same_length((0..shards.len()).filter_map(|j| Some((j, shard(j)?.len()))))?;
            let total = len.checked_mul(k).filter(|&total| total >= TRAILER);
            let mut bytes = memory::reserved(total.ok_or(Error::NotSplit { shard_len: len })?)?;
            for j in 0..k {
                bytes.extend_from_slice(shard(j).unwrap_or_default());
                bytes.resize((j + 1) * len, 0);
            }
            let inputs = plan.reads().iter().filter_map(|&j| shard(j)).map(Buffer::Input);
            let places = bytes.chunks_mut(len).zip(shards).filter(|(_, shard)| shard.is_none());
            self.engine
                .run(&plan.program, inputs.chain(places.map(|(place, _)| Buffer::Output(place))))?;
            Ok::<_, Error>((bytes, len))
        })??;

        let not_split = Error::NotSplit { shard_len };
        let (body, trailer) = bytes.split_last_chunk().ok_or(not_split.clone())?;
        let len = usize::try_from(u64::from_le_bytes(*trailer)).unwrap_or(usize::MAX);
        let is_padding = |rest: &[u8]| rest.len() < k && rest.iter().all(|&byte| byte == 0);
        if !body.get(len..).is_some_and(is_padding) {
            return Err(not_split);
        }
        bytes.truncate(len);
        Ok(bytes)
    }
}
