//! Finding and mending silent corruption from parity alone.

use alloc::{vec, vec::Vec};
use core::ops::Range;

use crate::shard_set::ShardSet;
use crate::{Codec, Error, check, memory, suspects};

/// A run of blocks in each of which one shard is wrong.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Damage {
    /// The index of the shard.
    pub shard: usize,
    /// The bytes of those blocks.
    pub range: Range<usize>,
}

impl Codec {
    /// Whether the parity of these k + r shards matches their data. Any change to at most r shards
    /// is noticed.
    pub fn verify(&self, shards: &[impl AsRef<[u8]>]) -> Result<bool, Error> {
        self.shard_bytes(shards)?;
        Ok(self.find_mismatch(shards.iter().map(AsRef::as_ref))?.is_none())
    }

    /// How many wrong shards per block [`locate`](Self::locate) can name: 0 with one parity shard,
    /// 1 with two or three, and 2 with more.
    pub fn locatable_shards(&self) -> usize {
        (self.parity_shards() / 2).min(2)
    }

    /// Names the wrong shards among these k + r, ordered by first byte and then by shard.
    ///
    /// Each block is judged alone, and the bytes after the last whole block count as one block.
    /// With t = [`locatable_shards`](Self::locatable_shards), and e wrong shards in a block:
    ///
    /// | e | Result |
    /// |---|---|
    /// | up to t | exactly the wrong shards |
    /// | above t, up to r - t | [`Error::Uncorrectable`] |
    /// | above r - t | that error if no answer fits, but a wrong answer may fit |
    ///
    /// ```
    /// let codec = ring_codec::Codec::new(10, 4)?;
    /// let original = codec.split(&[7; 20_000])?;
    /// let mut shards = original.clone();
    /// shards[3][700] ^= 1;
    ///
    /// let damage = codec.correct(&mut shards)?;
    /// assert_eq!((damage[0].shard, damage[0].range.clone()), (3, 640..1280));
    /// assert_eq!(shards, original);
    /// # Ok::<(), ring_codec::Error>(())
    /// ```
    pub fn locate(&self, shards: &[impl AsRef<[u8]>]) -> Result<Vec<Damage>, Error> {
        let (len, block) = (self.shard_bytes(shards)?, self.block_bytes());
        let cut = |range: Range<usize>| {
            shards.iter().map(move |it| it.as_ref().get(range.clone()).unwrap_or_default())
        };
        let (mut damage, mut latest, mut checked) = (Vec::<Damage>::new(), Vec::new(), 0);
        let mut last_cure = None;
        while let Some(at) = self.find_mismatch(cut(checked..len))? {
            latest.resize(shards.len(), usize::MAX);
            let start = checked + at / block * block;
            let range = start..len.min(start + block);
            for shard in
                self.wrong_shards(&Vec::from_iter(cut(range.clone())), start, &mut last_cure)?
            {
                match damage.get_mut(latest[shard]) {
                    Some(run) if run.range.end == range.start => run.range.end = range.end,
                    _ => {
                        latest[shard] = damage.len();
                        damage.push(Damage { shard, range: range.clone() });
                    }
                }
            }
            checked = range.end;
        }
        Ok(damage)
    }

    /// Mends what [`locate`](Self::locate) finds, and returns it. If any block is uncorrectable,
    /// nothing is changed.
    pub fn correct(&self, shards: &mut [impl AsMut<[u8]>]) -> Result<Vec<Damage>, Error> {
        check::count(self.total_shards(), shards.len())?;
        check::same_length(shards.iter_mut().map(|shard| shard.as_mut().len()).enumerate())?;
        if self.find_mismatch(shards.iter_mut().map(|shard| &*shard.as_mut()))?.is_none() {
            return Ok(Vec::new());
        }
        let mut shards: Vec<&mut [u8]> = shards.iter_mut().map(AsMut::as_mut).collect();
        let damage = self.locate(&shards)?;
        let ends = |run: &Damage| [(run.range.start, run.shard), (run.range.end, run.shard)];
        let mut changes: Vec<(usize, usize)> = damage.iter().flat_map(ends).collect();
        changes.sort_unstable();
        let mut present = vec![true; shards.len()];
        for &[(start, shard), (end, _)] in changes.array_windows() {
            present[shard] = !present[shard];
            if start < end {
                let mut ranges: Vec<_> =
                    shards.iter_mut().map(|shard| &mut shard[start..end]).collect();
                self.reconstruct(&mut ranges, &present)?;
            }
        }
        Ok(damage)
    }

    fn shard_bytes(&self, shards: &[impl AsRef<[u8]>]) -> Result<usize, Error> {
        check::count(self.total_shards(), shards.len())?;
        check::same_length(shards.iter().map(|shard| shard.as_ref().len()).enumerate())
    }

    /// The first offset at which the parity of these shards is not what their data gives.
    fn find_mismatch<'a>(
        &self,
        shards: impl Iterator<Item = &'a [u8]>,
    ) -> Result<Option<usize>, Error> {
        Ok(self.encoder.program.find_difference(shards)?)
    }

    /// Grows a set of suspects, one stubborn column at a time, until rebuilding them mends the block.
    /// Damage tends to go on in the same shards, so those of the `last_cure` are tried first.
    fn wrong_shards(
        &self,
        block: &[&[u8]],
        offset: usize,
        last_cure: &mut Option<ShardSet>,
    ) -> Result<Vec<usize>, Error> {
        if let Some(suspected) = *last_cure
            && let Trial::Mended { wrong } = self.try_cure(block, suspected)?
        {
            return Ok(wrong);
        }
        let Some(mut at) = self.find_mismatch(block.iter().copied())? else {
            return Ok(Vec::new());
        };
        let (limit, mut suspected) = (self.locatable_shards(), ShardSet::default());
        for _ in 0..limit {
            let Some(suspects) = suspects::of_column(&self.code, block, at, limit) else { break };
            suspected = suspected.iter().chain(suspects).collect();
            if suspected.count() > limit {
                break;
            }
            match self.try_cure(block, *last_cure.insert(suspected))? {
                Trial::Mended { wrong } => return Ok(wrong),
                Trial::StillWrong { at: next } => at = next,
            }
        }
        Err(Error::Uncorrectable { offset, limit })
    }

    fn try_cure(&self, block: &[&[u8]], suspected: ShardSet) -> Result<Trial, Error> {
        let (len, present) = (block[0].len(), ShardSet::below(block.len()).without(suspected));
        let rebuilt = suspected.iter().map(|_| memory::padded(&[], len));
        let mut rebuilt = rebuilt.collect::<Result<Vec<_>, _>>()?;
        self.kept.rebuild(present, suspected, |plan| {
            plan.rebuild(&Vec::from_iter(plan.reads().iter().map(|&j| block[j])), &mut rebuilt)
        })??;
        let mut mended = block.to_vec();
        suspected.iter().zip(&rebuilt).for_each(|(j, shard)| mended[j] = shard);
        Ok(match self.find_mismatch(mended.iter().copied())? {
            Some(at) => Trial::StillWrong { at },
            None => Trial::Mended {
                wrong: suspected.iter().filter(|&j| mended[j] != block[j]).collect(),
            },
        })
    }
}

enum Trial {
    Mended { wrong: Vec<usize> },
    StillWrong { at: usize },
}
