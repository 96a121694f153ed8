//! Calls on one slice of all k + r shards, and memory for such a set.

use alloc::vec::Vec;

use crate::shard_set::ShardSet;
use crate::{Aligned, Codec, Error, check, memory};

impl Codec {
    /// k + r zeroed shards of `len` bytes, each aligned for the kernels.
    ///
    /// ```
    /// let codec = ring_codec::Codec::new(10, 4)?;
    /// let mut shards = codec.allocate(codec.best_shard_bytes(4096))?;
    /// assert_eq!((shards.len(), shards[0].len()), (14, 4480));
    ///
    /// shards[0][..5].copy_from_slice(b"hello");
    /// codec.encode_shards(&mut shards)?;
    /// assert!(codec.verify(&shards)?);
    /// # Ok::<(), ring_codec::Error>(())
    /// ```
    pub fn allocate(&self, len: usize) -> Result<Vec<Aligned>, Error> {
        (0..self.total_shards()).map(|_| Ok(Aligned::try_zeroed(len)?)).collect()
    }

    /// The least length from `len` on that is coded at full speed: a whole number of
    /// [blocks](Self::block_bytes). If `len` is under half a block, it is a whole number of columns.
    pub fn best_shard_bytes(&self, len: usize) -> usize {
        let layout = self.code.layout();
        let unit = if len < layout.block_bytes() / 2 {
            layout.column_bytes()
        } else {
            layout.block_bytes()
        };
        len.checked_next_multiple_of(unit).unwrap_or(len)
    }

    /// Overwrites the last r of these k + r `shards` with the parity of the others.
    pub fn encode_shards(&self, shards: &mut [impl AsMut<[u8]>]) -> Result<(), Error> {
        self.encoder.reconstruct(shards)
    }

    /// Like [`reconstruct`](Self::reconstruct), but leaves missing parity shards alone. They may be empty.
    pub fn reconstruct_data(
        &self,
        shards: &mut [impl AsMut<[u8]>],
        present: &[bool],
    ) -> Result<(), Error> {
        self.reconstruct_set(shards, present, Ok(ShardSet::below(self.data_shards())))
    }

    /// Replaces each `None` among these k + r `shards` with the shard that belongs there.
    ///
    /// ```
    /// let codec = ring_codec::Codec::new(3, 2)?;
    /// let whole: Vec<_> = codec.split(b"any three will do")?.into_iter().map(Some).collect();
    /// let mut shards = whole.clone();
    /// (shards[1], shards[4]) = (None, None);
    /// codec.restore(&mut shards)?;
    /// assert_eq!(shards, whole);
    /// # Ok::<(), ring_codec::Error>(())
    /// ```
    pub fn restore(&self, shards: &mut [Option<Vec<u8>>]) -> Result<(), Error> {
        self.restore_first(self.total_shards(), shards)
    }

    /// The same for the data shards only. Missing parity shards stay `None`.
    pub fn restore_data(&self, shards: &mut [Option<Vec<u8>>]) -> Result<(), Error> {
        self.restore_first(self.data_shards(), shards)
    }

    fn restore_first(&self, count: usize, shards: &mut [Option<Vec<u8>>]) -> Result<(), Error> {
        check::count(self.total_shards(), shards.len())?;
        self.kept.rebuild(
            ShardSet::of(shards, |it| it.is_some().into()),
            ShardSet::below(count),
            |plan| {
                let lengths =
                    shards.iter().enumerate().filter_map(|(j, it)| Some((j, it.as_ref()?.len())));
                let len = check::same_length(lengths)?;
                let mut fill =
                    |&j: &usize| memory::padded(&[], len).map(|new| shards[j] = Some(new));
                if let Err(error) = plan.writes().iter().try_for_each(&mut fill) {
                    plan.writes().iter().for_each(|&j| shards[j] = None);
                    return Err(error);
                }
                plan.run_on(shards, |shard| shard.as_deref_mut().unwrap_or_default())
            },
        )?
    }
}
