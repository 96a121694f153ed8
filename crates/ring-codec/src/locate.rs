//! Finding and mending silent corruption from parity alone.

use alloc::{vec, vec::Vec};
use core::ops::Range;

use crate::{Codec, Error, Plan, check, suspects};

/// How much of each shard is encoded and compared at a time, so that the copy stays in cache.
const PIECE_BYTES: usize = 16 << 10;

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
        let shards = self.whole_set(shards.iter().map(AsRef::as_ref).collect())?;
        let mut checker = Checker::new(self, shards[0].len());
        for piece in pieces(0..shards[0].len(), checker.piece) {
            if checker.first_mismatch(&cut(&shards, piece))?.is_some() {
                return Ok(false);
            }
        }
        Ok(true)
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
        let shards = self.whole_set(shards.iter().map(AsRef::as_ref).collect())?;
        let mut checker = Checker::new(self, shards[0].len());
        let mut damage: Vec<Damage> = Vec::new();
        let mut latest = vec![usize::MAX; shards.len()];
        for piece in pieces(0..shards[0].len(), checker.piece) {
            if checker.first_mismatch(&cut(&shards, piece.clone()))?.is_none() {
                continue;
            }
            for range in pieces(piece, self.block_bytes()) {
                for shard in checker.wrong_shards(&cut(&shards, range.clone()), range.start)? {
                    match damage.get_mut(latest[shard]) {
                        Some(run) if run.range.end == range.start => run.range.end = range.end,
                        _ => {
                            latest[shard] = damage.len();
                            damage.push(Damage { shard, range: range.clone() });
                        }
                    }
                }
            }
        }
        Ok(damage)
    }

    /// Mends what [`locate`](Self::locate) finds, and returns it. If any block is uncorrectable,
    /// nothing is changed.
    pub fn correct(&self, shards: &mut [impl AsMut<[u8]>]) -> Result<Vec<Damage>, Error> {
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

    fn whole_set<'a>(&self, shards: Vec<&'a [u8]>) -> Result<Vec<&'a [u8]>, Error> {
        check::count(self.total_shards(), shards.len())?;
        check::same_length(shards.iter().map(|shard| shard.len()).enumerate())?;
        Ok(shards)
    }
}

struct Checker<'a> {
    codec: &'a Codec,
    piece: usize,
    parity: Vec<u8>,
    /// The plan that mended the last damaged block. Damage tends to go on in the same shards.
    last_cure: Option<Plan>,
}

enum Trial {
    Mended { wrong: Vec<usize> },
    StillWrong { at: usize },
}

impl<'a> Checker<'a> {
    fn new(codec: &'a Codec, len: usize) -> Self {
        let piece = PIECE_BYTES.next_multiple_of(codec.block_bytes());
        Self {
            codec,
            piece,
            parity: Vec::with_capacity(piece.min(len) * codec.parity_shards()),
            last_cure: None,
        }
    }

    /// An offset at which the parity of these non-empty shards is not what their data gives.
    fn first_mismatch(&mut self, shards: &[&[u8]]) -> Result<Option<usize>, Error> {
        let (data, stored) = shards.split_at(self.codec.data_shards());
        self.parity.resize(data[0].len() * stored.len(), 0);
        let mut computed: Vec<_> = self.parity.chunks_mut(data[0].len()).collect();
        self.codec.encode(data, &mut computed)?;
        let unequal = computed.iter().zip(stored).find(|(computed, stored)| computed != stored);
        Ok(unequal
            .and_then(|(computed, stored)| computed.iter().zip(*stored).position(|(a, b)| a != b)))
    }

    /// Grows a set of suspects, one stubborn column at a time, until rebuilding them mends the block.
    fn wrong_shards(&mut self, block: &[&[u8]], offset: usize) -> Result<Vec<usize>, Error> {
        let Some(mut at) = self.first_mismatch(block)? else { return Ok(Vec::new()) };
        if let Some(plan) = self.last_cure.take()
            && let Trial::Mended { wrong } = self.try_cure(block, plan)?
        {
            return Ok(wrong);
        }
        let limit = self.codec.locatable_shards();
        let mut present = vec![true; block.len()];
        for _ in 0..limit {
            let Some(suspects) = suspects::of_column(&self.codec.code, block, at, limit) else {
                break;
            };
            suspects.into_iter().for_each(|shard| present[shard] = false);
            if present.iter().filter(|&&is| !is).count() > limit {
                break;
            }
            match self.try_cure(block, self.codec.plan(&present, &vec![true; block.len()])?)? {
                Trial::Mended { wrong } => return Ok(wrong),
                Trial::StillWrong { at: next } => at = next,
            }
        }
        Err(Error::Uncorrectable { offset, limit })
    }

    fn try_cure(&mut self, block: &[&[u8]], plan: Plan) -> Result<Trial, Error> {
        let mut rebuilt = vec![vec![0; block[0].len()]; plan.writes().len()];
        plan.rebuild(&plan.reads().iter().map(|&j| block[j]).collect::<Vec<_>>(), &mut rebuilt)?;
        let mut mended = block.to_vec();
        plan.writes().iter().zip(&rebuilt).for_each(|(&j, shard)| mended[j] = shard);
        let trial = match self.first_mismatch(&mended)? {
            Some(at) => Trial::StillWrong { at },
            None => Trial::Mended {
                wrong: plan.writes().iter().copied().filter(|&j| mended[j] != block[j]).collect(),
            },
        };
        self.last_cure = Some(plan);
        Ok(trial)
    }
}

fn pieces(whole: Range<usize>, size: usize) -> impl Iterator<Item = Range<usize>> {
    let end = whole.end;
    whole.step_by(size).map(move |start| start..end.min(start + size))
}

fn cut<'a>(shards: &[&'a [u8]], range: Range<usize>) -> Vec<&'a [u8]> {
    shards.iter().map(|shard| &shard[range.clone()]).collect()
}
