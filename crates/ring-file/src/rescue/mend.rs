//! Mending segments that fail their checksums but are mostly right.
//!
//! Spare parity shows which columns are wrong. Rebuilding the right few segments there makes a
//! column agree with its parity again, and the checksums then confirm the result.

use std::cmp::Reverse;

use ring_codec::Codec;

use super::columns::{self, Column};
use super::guess::{Claim, Guess, Rebuilt};
use crate::Error;

/// Sets of suspects are first tried on this many of the wrong columns.
const SAMPLE: usize = 64;
const MAX_SAMPLES: usize = 24;
/// Divided by (k + r) · r, how many sets one sample may try.
const TRIALS: usize = 1 << 17;
/// A checksum is tried with every subset of this many changes.
const MAX_CHANGES: usize = 10;
/// It is also tried with each single bit flipped, if the wrong columns have at most this many bytes.
const MAX_FLIPPED_BYTES: usize = 256;

/// How sure it is that the segments at hand give the right stripe.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Certainty {
    Lost,
    /// Nothing contradicts them, so the file's digest must decide.
    Possible,
    /// Spare parity agrees, but with segments that fail their checksums, or perhaps by chance.
    /// The digest must decide.
    Likely,
    Sure,
}

pub(crate) struct Outcome {
    pub(crate) certainty: Certainty,
    /// Likeliest first. One of them must be applied.
    pub(crate) guesses: Vec<Guess>,
}

impl From<Certainty> for Outcome {
    fn from(certainty: Certainty) -> Self {
        let nothing_to_change = (certainty != Certainty::Lost).then(Guess::default);
        Self { certainty, guesses: nothing_to_change.into_iter().collect() }
    }
}

pub(crate) struct Mender<'a, 'b> {
    pub(crate) codec: &'a Codec,
    pub(crate) segments: &'a mut [&'b mut [u8]],
    pub(crate) claims: &'a mut [Claim],
    /// Whether these bytes pass a checksum of the segment with this index.
    pub(crate) passes: &'a dyn Fn(usize, &[u8]) -> bool,
}

impl Mender<'_, '_> {
    /// Unless the result is `Lost`, the stripe is to be rebuilt from the `Right` segments if there
    /// are k, and otherwise from any at hand. Only if `may_change` are segments mended.
    pub(crate) fn run(&mut self, may_change: bool) -> Result<Outcome, Error> {
        if self.confirm() {
            return Ok(Certainty::Sure.into());
        }
        let (k, len) = (self.codec.data_shards(), self.segments[0].len());
        let Some(spare) = self.indices(|claim| claim != Claim::Absent).len().checked_sub(k) else {
            return Ok(Certainty::Lost.into());
        };
        let checks = self.rebuild(self.segments, &[])?;
        let columns = Column::all(self.codec.parameters().layout(), len);
        let mut wrong: Vec<Column> =
            columns.filter(|&column| !agrees(column, self.segments, &checks, &[])).collect();
        let (mut blame, mut may_be_chance) = (vec![0; self.claims.len()], false);
        for _ in (0..MAX_SAMPLES).filter(|_| may_change) {
            may_be_chance |= wrong.first().is_some_and(|column| column.is_one_byte());
            if !self.mend_by_parity(spare, &mut wrong, &mut blame)? {
                break;
            }
            if self.confirm() {
                return Ok(Certainty::Sure.into());
            }
        }
        let has_unchecked = self.claims.contains(&Claim::Unchecked);
        if wrong.is_empty() {
            let trusted = self.indices(|claim| matches!(claim, Claim::Right | Claim::Unchecked));
            return Ok(Outcome::from(match spare {
                0 => Certainty::Possible,
                _ if trusted.len() > k && !may_be_chance => Certainty::Sure,
                _ => Certainty::Likely,
            }));
        }
        if !may_change {
            return Ok(Certainty::Lost.into());
        }
        self.mend_by_checksums(spare, &wrong, blame, has_unchecked)
    }

    /// Promotes the suspects that now pass, and says whether k segments are right.
    fn confirm(&mut self) -> bool {
        for index in self.suspects() {
            if (self.passes)(index, self.segments[index]) {
                self.claims[index] = Claim::Right;
            }
        }
        self.indices(|claim| claim == Claim::Right).len() >= self.codec.data_shards()
    }

    fn indices(&self, wanted: impl Fn(Claim) -> bool) -> Vec<usize> {
        (0..self.claims.len()).filter(|&index| wanted(self.claims[index])).collect()
    }

    fn suspects(&self) -> Vec<usize> {
        self.indices(|claim| matches!(claim, Claim::Damaged | Claim::Unchecked))
    }

    /// Rebuilds all the other segments at hand from the first k that are not `erased`.
    fn rebuild(&self, segments: &[impl AsRef<[u8]>], erased: &[usize]) -> Result<Rebuilt, Error> {
        let wanted: Vec<bool> = self.claims.iter().map(|&claim| claim != Claim::Absent).collect();
        let kept = (0..wanted.len()).filter(|index| wanted[*index] && !erased.contains(index));
        let mut present = vec![false; wanted.len()];
        kept.take(self.codec.data_shards()).for_each(|index| present[index] = true);
        let plan = self.codec.plan(&present, &wanted)?;
        let inputs: Vec<&[u8]> = plan.reads().iter().map(|&j| segments[j].as_ref()).collect();
        let mut outputs = vec![vec![0; segments[0].as_ref().len()]; plan.writes().len()];
        plan.rebuild(&inputs, &mut outputs)?;
        Ok(plan.writes().iter().copied().zip(outputs).collect())
    }

    /// Short segments with some of these columns, and where those are in them. Single bytes are
    /// left until last, so that the culprits of whole columns explain them first.
    fn sample(&self, wrong: &[Column]) -> (Vec<Vec<u8>>, Vec<Column>) {
        let whole = wrong.partition_point(|column| !column.is_one_byte());
        let wrong = if whole == 0 { wrong } else { &wrong[..whole] };
        let sample: Vec<Column> =
            wrong.iter().copied().step_by(wrong.len().div_ceil(SAMPLE).max(1)).collect();
        columns::extract(self.codec.parameters().layout(), self.segments, &sample)
    }

    /// How many sets of suspects may be tried on one sample.
    fn trials(&self) -> usize {
        let shards = self.codec.total_shards();
        (TRIALS / (shards * self.codec.parity_shards())).max(shards)
    }

    /// Finds the smallest sets of suspects that explain some of a sample of the `wrong` columns with
    /// parity to spare, and mends all that they explain. Returns whether there were any.
    fn mend_by_parity(
        &mut self,
        spare: usize,
        wrong: &mut Vec<Column>,
        blame: &mut [usize],
    ) -> Result<bool, Error> {
        let (before, suspects, trials) = (wrong.len(), self.suspects(), self.trials());
        let (short, mut sample) = self.sample(wrong);
        let mut size = 0;
        for erased in (1..spare).flat_map(|size| subsets(&suspects, size)).take(trials) {
            if sample.is_empty() || (erased.len() > size && wrong.len() < before) {
                break;
            }
            size = erased.len();
            let (rebuilt, unexplained) = (self.rebuild(&short, &erased)?, sample.len());
            sample.retain(|&column| !agrees(column, &short, &rebuilt, &erased));
            if sample.len() == unexplained {
                continue;
            }
            let mut rebuilt = self.rebuild(self.segments, &erased)?;
            let explained: Vec<Column> = wrong
                .extract_if(.., |&mut column| agrees(column, self.segments, &rebuilt, &erased))
                .collect();
            for (index, right) in rebuilt.iter_mut().filter(|(index, _)| erased.contains(index)) {
                explained.iter().for_each(|column| column.swap(self.segments[*index], right));
                blame[*index] += explained.len();
            }
        }
        Ok(wrong.len() < before)
    }

    /// With no parity to spare, any suspect could be the wrong one in a column. This tries likely
    /// choices against each one's checksum, and if `may_guess`, leaves the rest to the digest.
    fn mend_by_checksums(
        &mut self,
        spare: usize,
        wrong: &[Column],
        mut blame: Vec<usize>,
        may_guess: bool,
    ) -> Result<Outcome, Error> {
        let mut suspects = self.suspects();
        for &index in &suspects {
            blame[index] += wrong.iter().filter(|it| it.is_fill(self.segments[index])).count();
        }
        // The worst are rebuilt throughout, which leaves one check for the others to share.
        suspects.sort_by_key(|&index| Reverse(blame[index]));
        let (worst, others) = suspects.split_at(spare - 1);
        let mut mended = Vec::new();
        for &index in others {
            let rebuilt = self.rebuild(self.segments, &[worst, &[index]].concat())?;
            mended.extend(rebuilt.into_iter().filter(|(rebuilt, _)| *rebuilt == index));
        }
        let culprit = |column: &Column| {
            let cost = |(index, bytes): &&(usize, Vec<u8>)| {
                let own = &self.segments[*index];
                (!column.is_fill(own), blame[*index] == 0, column.differing_bits(own, bytes))
            };
            mended.iter().min_by_key(cost).map(|&(index, _)| index)
        };
        let culprits: Vec<Option<usize>> = wrong.iter().map(culprit).collect();
        let share = |index| -> Vec<Column> {
            let own = wrong.iter().zip(&culprits).filter(|&(_, &culprit)| culprit == Some(index));
            own.map(|(&column, _)| column).collect()
        };

        let block = self.codec.block_bytes();
        let runs: Vec<&[Column]> =
            wrong.chunk_by(|a, b| b.start / block <= a.start / block + 1).collect();
        for (index, bytes) in &mut mended {
            let (index, likeliest) = (*index, share(*index));
            let choices = [vec![&likeliest[..]], runs.clone(), wrong.chunks(1).collect()];
            if choices.iter().any(|changes| self.try_subsets(index, changes, bytes)) {
                self.claims[index] = Claim::Right;
            }
        }
        self.suspects().into_iter().for_each(|index| self.try_flips(index, wrong));
        if self.confirm() {
            return Ok(Certainty::Sure.into());
        }
        if self.suspects().len() < suspects.len() {
            return self.run(true);
        }
        if !may_guess {
            return Ok(Certainty::Lost.into());
        }

        let mut replaced = Vec::new();
        for (index, bytes) in &mut mended {
            let (share, mut own) = (share(*index), self.segments[*index].to_vec());
            share.iter().for_each(|column| column.swap(&mut own, bytes));
            replaced.extend((!share.is_empty()).then_some((*index, own)));
        }
        let by_column = match replaced[..] {
            [(index, _)] => Guess::erasing([worst, &[index]].concat()),
            _ => Guess { replaced, ..Guess::erasing(worst.to_vec()) },
        };
        let mut guesses = self.whole_culprits(spare, &suspects, wrong, &blame)?;
        // Its choice of the worst is blind unless they have been blamed.
        let is_blind = worst.iter().any(|&index| blame[index] == 0);
        if !(is_blind && guesses.first() == Some(&by_column)) {
            guesses.retain(|guess| *guess != by_column);
            guesses.insert(usize::from(is_blind).min(guesses.len()), by_column);
        }
        Ok(Outcome { certainty: Certainty::Possible, guesses })
    }

    /// The guesses that as many suspects are wrong as parity can replace, likeliest first.
    fn whole_culprits(
        &self,
        spare: usize,
        suspects: &[usize],
        wrong: &[Column],
        blame: &[usize],
    ) -> Result<Vec<Guess>, Error> {
        let ((short, sample), in_order) = (self.sample(wrong), self.suspects());
        // One run of damage hits neighbours.
        let neighbours: Vec<Guess> =
            in_order.windows(spare).map(|run| Guess::erasing(run.to_vec())).collect();
        let others = subsets(suspects, spare).map(Guess::erasing);
        let others: Vec<Guess> =
            others.filter(|guess| !neighbours.contains(guess)).take(self.trials()).collect();
        // A wrong guess changes about half of the bits, and so does the right one for noise.
        let noise = (spare * short[0].len() * 3) as u32;
        let mut ranked = Vec::new();
        for guess in neighbours.into_iter().chain(others) {
            let mut bits = 0;
            for (index, bytes) in self.rebuild(&short, &guess.erased)? {
                let changed = sample.iter().filter(|column| !column.is_fill(&short[index]));
                bits += changed.map(|it| it.differing_bits(&short[index], &bytes)).sum::<u32>();
            }
            let blamed = guess.erased.iter().filter(|&&index| blame[index] > 0).count();
            ranked.push(((bits.min(noise), Reverse(blamed)), guess));
        }
        ranked.sort_by_key(|&(rank, _)| rank);
        Ok(ranked.into_iter().map(|(_, guess)| guess).collect())
    }

    /// Takes each subset of `changes` from `other`, and keeps one that passes the checksum.
    fn try_subsets(&mut self, index: usize, changes: &[&[Column]], other: &mut [u8]) -> bool {
        if !(1..=MAX_CHANGES).contains(&changes.len()) {
            return false;
        }
        // A Gray code: one change at each step, and the last step undoes the only one left.
        (1..=1usize << changes.len()).any(|step| {
            let change = changes[(step.trailing_zeros() as usize).min(changes.len() - 1)];
            change.iter().for_each(|column| column.swap(self.segments[index], other));
            (self.passes)(index, self.segments[index])
        })
    }

    /// Flips each bit of a few columns, and keeps a flip that passes the checksum.
    fn try_flips(&mut self, index: usize, wrong: &[Column]) {
        let offsets = || wrong.iter().flat_map(|column| column.offsets());
        if offsets().nth(MAX_FLIPPED_BYTES).is_some() {
            return;
        }
        for (at, bit) in offsets().flat_map(|at| (0..8).map(move |bit| (at, 1 << bit))) {
            self.segments[index][at] ^= bit;
            if (self.passes)(index, self.segments[index]) {
                return;
            }
            self.segments[index][at] ^= bit;
        }
    }
}

/// Whether the segments that are not `erased` have in this column what was rebuilt for them.
fn agrees(
    column: Column,
    segments: &[impl AsRef<[u8]>],
    rebuilt: &Rebuilt,
    erased: &[usize],
) -> bool {
    let mut checks = rebuilt.iter().filter(|(index, _)| !erased.contains(index));
    !checks.any(|(index, bytes)| column.differs(segments[*index].as_ref(), bytes))
}

fn subsets(items: &[usize], size: usize) -> impl Iterator<Item = Vec<usize>> {
    let next = move |places: &Vec<usize>| {
        let moved = (0..size).rfind(|&n| places[n] + size - n < items.len())?;
        Some(places[..moved].iter().copied().chain(places[moved] + 1..).take(size).collect())
    };
    std::iter::successors((size <= items.len()).then(|| (0..size).collect()), next)
        .map(|places| places.iter().map(|&place| items[place]).collect())
}
