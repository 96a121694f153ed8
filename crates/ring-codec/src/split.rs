//! A byte string as shards, and back.

use alloc::{vec, vec::Vec};

use crate::{Codec, Error, check};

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
        let mut shards = vec![vec![0; shard_len]; self.total_shards()];
        let (data, parity) = shards.split_at_mut(k);
        for (shard, piece) in data.iter_mut().zip(bytes.chunks(shard_len)) {
            shard[..piece.len()].copy_from_slice(piece);
        }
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
        let shards: Vec<Option<&[u8]>> =
            shards.iter().map(|shard| shard.as_ref().map(AsRef::as_ref)).collect();
        let present: Vec<bool> = shards.iter().map(Option::is_some).collect();
        let plan = self.plan(&present, &self.first(k))?;
        let lengths = shards.iter().enumerate().filter_map(|(j, shard)| Some((j, (*shard)?.len())));
        let shard_len = check::same_length(lengths)?;
        let not_split = Error::NotSplit { shard_len };
        let Some(total) = shard_len.checked_mul(k).filter(|&total| total >= TRAILER) else {
            return Err(not_split);
        };

        let mut bytes = vec![0; total];
        let mut missing = Vec::new();
        for (place, shard) in bytes.chunks_mut(shard_len).zip(&shards) {
            match shard {
                Some(shard) => place.copy_from_slice(shard),
                None => missing.push(place),
            }
        }
        plan.rebuild(
            &plan.reads().iter().filter_map(|&j| shards[j]).collect::<Vec<_>>(),
            &mut missing,
        )?;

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
