//! Rescuing one stripe: each way to put it together from damaged shards and originals, in turn.

use std::cmp::Reverse;
use std::io::{Read, Seek};

use super::{Pass, StripeReader};
use crate::Error;
use crate::format::{CHECKSUM_BYTES, Checksum, SegmentHash};
use crate::rescue::{Certainty, Claim, Mender, Outcome, Placement};

/// A stored checksum this near to the computed one has only had bits flipped. Chance gives that
/// less than once in 10¹³ tries.
const FLIPPED_CHECKSUM_BITS: u32 = 4;

/// Where to take the segments from that have not passed their checksums.
#[derive(Clone, Copy)]
pub(crate) struct Attempt {
    original: Option<(usize, Placement)>,
    /// Whether a shard's damaged bytes are used before the original's.
    prefers_shards: bool,
}

/// One of the ways to put together a stripe that only the digest can judge. The default is the likeliest.
#[derive(Clone, Copy, Default)]
pub(crate) struct Version {
    attempt: usize,
    guess: usize,
}

impl<R: Read + Seek> StripeReader<'_, R> {
    /// Tries everything else. It must be called in the stripes' order. If no checksum or parity
    /// vouches for the stripe, `choose` says which version to use, if any.
    pub(crate) fn rescue(
        &mut self,
        choose: impl FnOnce(&mut Self, &[Attempt]) -> Result<Option<Version>, Error>,
    ) -> Result<(), Error> {
        let (shifts, stripe) = (&self.pass.shifts, self.found.stripes.start);
        self.claim_padding();
        let (certainty, attempts) = self.search()?;
        if certainty == Certainty::Lost {
            return Ok(());
        }
        if certainty != Certainty::Sure {
            let Some(version) = choose(self, &attempts)? else { return Ok(()) };
            let Some(&attempt) = attempts.get(version.attempt) else { return Ok(()) };
            let guesses = self.attempt(attempt)?.guesses;
            let Some(guess) = guesses.get(version.guess) else { return Ok(()) };
            guess
                .apply(&mut self.memory.split(self.pass.set.segment_len(stripe)), &mut self.claims);
        }
        self.rebuild()?;
        if certainty == Certainty::Possible {
            // Later stripes must be read alike whichever version this one took.
            return Ok(());
        }
        for (place, _) in self.wrong() {
            let segments = self.memory.split(self.pass.set.segment_len(stripe));
            if shifts.follow(place, stripe, segments[self.pass.members[place].index()])? {
                self.fetch(place)?;
            }
        }
        Ok(())
    }

    /// Shows `visit` the data of up to `limit` versions, likeliest first, and leaves the stripe as it
    /// was. Returns whether there are more.
    pub(crate) fn each_version(
        &mut self,
        attempts: &[Attempt],
        mut limit: usize,
        mut visit: impl FnMut(Version, &[u8]),
    ) -> Result<bool, Error> {
        let (set, stripe, before) = (self.pass.set, self.found.stripes.start, self.snapshot());
        let mut has_more = false;
        for (attempt, &way) in attempts.iter().enumerate() {
            if limit == 0 {
                return Ok(true);
            }
            let (guesses, attempted) = (self.attempt(way)?.guesses, self.snapshot());
            has_more = guesses.len() > limit;
            for (guess, changes) in guesses.iter().enumerate().take(limit) {
                self.revert(&attempted);
                changes.apply(&mut self.memory.split(set.segment_len(stripe)), &mut self.claims);
                self.rebuild()?;
                visit(Version { attempt, guess }, &self.memory.bytes()[..set.data_bytes(stripe)]);
                limit -= 1;
            }
            self.revert(&before);
        }
        Ok(has_more)
    }

    /// A file of a few bytes leaves some data segments with nothing but zeros, which need no shard.
    fn claim_padding(&mut self) {
        let (set, stripe) = (self.pass.set, self.found.stripes.start);
        let segments = self.memory.split(set.segment_len(stripe));
        for (index, segment) in segments.into_iter().enumerate().take(set.code().data_shards()) {
            if set.segment_range(stripe, index).is_empty() {
                segment.fill(0);
                self.claims[index] = Claim::Right;
            }
        }
    }

    fn snapshot(&mut self) -> (Vec<u8>, Vec<Claim>) {
        (self.memory.bytes().to_vec(), self.claims.clone())
    }

    fn revert(&mut self, (bytes, claims): &(Vec<u8>, Vec<Claim>)) {
        self.memory.bytes().copy_from_slice(bytes);
        self.claims.clone_from(claims);
        self.found.is_restored = false;
    }

    /// Looks for segments that have moved, and mends the rest.
    fn search(&mut self) -> Result<(Certainty, Vec<Attempt>), Error> {
        let (shifts, stripe) = (&self.pass.shifts, self.found.stripes.start);
        for (place, tried) in self.wrong() {
            if shifts.guess(place, stripe, tried)? {
                self.fetch(place)?;
            }
        }
        let best = self.mend()?;
        if best.0 >= Certainty::Likely {
            return Ok(best);
        }
        let mut has_more = false;
        for (place, _) in self.wrong() {
            has_more |= !self.has_enough() && shifts.sweep(place, stripe)? && self.fetch(place)?;
        }
        if has_more { self.mend() } else { Ok(best) }
    }

    /// The most certainty that damaged segments and the originals can give, and the attempts that
    /// give it. A stripe that is `Sure` is left in `memory`.
    fn mend(&mut self) -> Result<(Certainty, Vec<Attempt>), Error> {
        if self.has_enough() {
            return Ok((Certainty::Sure, Vec::new()));
        }
        let (mut best, mut equals) = (Certainty::Lost, Vec::new());
        for attempt in self.attempts()? {
            let certainty = self.attempt(attempt)?.certainty;
            if certainty > best {
                (best, equals) = (certainty, vec![attempt]);
            } else if certainty == best && best == Certainty::Possible {
                equals.push(attempt);
            }
            if best == Certainty::Sure {
                break;
            }
        }
        if let Some((number, placement)) = equals.first().and_then(|attempt| attempt.original) {
            self.pass.originals[number].settle(placement);
        }
        Ok((best, equals))
    }

    fn attempts(&mut self) -> Result<Vec<Attempt>, Error> {
        let (stripe, mut attempts) = (self.found.stripes.start, Vec::new());
        let segments = self.memory.split(self.pass.set.segment_len(stripe));
        for (number, original) in self.pass.originals.iter().enumerate() {
            for placement in original.placements(stripe, &segments, &self.claims)? {
                let original = Some((number, placement));
                attempts.push(Attempt { original, prefers_shards: false });
                if !placement.has_edit() && self.found.members.iter().any(|seen| seen.is_bad()) {
                    attempts.push(Attempt { original, prefers_shards: true });
                }
            }
        }
        attempts.sort_by_key(|it| Reverse(it.original.is_some_and(|(_, place)| place.is_anchored)));
        attempts.push(Attempt { original: None, prefers_shards: true });
        Ok(attempts)
    }

    fn attempt(&mut self, Attempt { original, prefers_shards }: Attempt) -> Result<Outcome, Error> {
        let Pass { set, members, ref codec, ref shifts, ref originals, .. } = *self.pass;
        let (stripe, wrong) = (self.found.stripes.start, self.wrong());
        let (mut segments, claims) = (self.memory.split(set.segment_len(stripe)), &mut self.claims);
        claims
            .iter_mut()
            .filter(|claim| **claim != Claim::Right)
            .for_each(|claim| *claim = Claim::Absent);

        let mut stored: Vec<(usize, Checksum)> = Vec::new();
        for (place, _) in wrong {
            let (source, index) = (&members[place].source, members[place].index());
            let len = segments[index].len() + CHECKSUM_BYTES;
            let at = source.place(set.segment_offset(stripe), shifts.current(place), len);
            let Some(at) = at.filter(|_| claims[index] != Claim::Right) else { continue };
            let checksum = source.segment(at, segments[index])?;
            claims[index] = checksum.map_or(Claim::Absent, |_| Claim::Damaged);
            stored.extend(checksum.map(|checksum| (index, checksum)));
        }
        let mut taken = Vec::new();
        for (index, segment) in segments.iter_mut().enumerate().take(codec.data_shards()) {
            let is_open = claims[index] == Claim::Absent
                || (claims[index] == Claim::Damaged && !prefers_shards);
            let copy = &mut self.spare.bytes()[..segment.len()];
            if let Some((number, placement)) = original.filter(|_| is_open)
                && originals[number].read(stripe, index, placement, copy)?
            {
                segment.copy_from_slice(copy);
                claims[index] = Claim::Unchecked;
                taken.push(index);
            }
        }

        let passes = |index: usize, segment: &[u8]| {
            stored.iter().filter(|(owner, _)| *owner == index).any(|&(_, stored)| {
                let computed = set.checksum(index, stripe, SegmentHash::of(segment));
                let flipped = u64::from_le_bytes(computed) ^ u64::from_le_bytes(stored);
                flipped.count_ones() <= FLIPPED_CHECKSUM_BITS
            })
        };
        let may_change = !original.is_some_and(|(_, placement)| placement.has_edit());
        let outcome =
            Mender { codec, segments: &mut segments, claims, passes: &passes }.run(may_change)?;
        self.found.original = original.filter(|_| !taken.is_empty()).map(|(number, _)| number);
        Ok(outcome)
    }
}
