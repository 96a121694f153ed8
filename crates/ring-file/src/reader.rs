//! Getting one stripe back, by the cheapest means that will do.

use std::cmp::Reverse;
use std::io::{Read, Seek};

use ring_codec::{Codec, Plan};

use crate::format::{CHECKSUM_BYTES, Checksum, SegmentHash};
use crate::report::{Findings, Seen};
use crate::rescue::{Certainty, Claim, Mender, Original, Placement, Shifts};
use crate::shard::Member;
use crate::stripe::Segments;
use crate::{Error, SetInfo};

/// A stored checksum this near to the computed one has only had bits flipped. Chance gives that
/// less than once in 10¹³ tries.
const FLIPPED_CHECKSUM_BITS: u32 = 4;

/// How much of each stripe to read and rebuild.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Depth {
    /// Just enough for the data.
    Data,
    /// Just enough for every shard.
    Shards,
    /// Every copy of every shard.
    Everything,
}

/// What the workers of one pass over a set share.
pub(crate) struct Pass<'a, R> {
    pub(crate) set: &'a SetInfo,
    pub(crate) codec: Codec,
    pub(crate) depth: Depth,
    pub(crate) members: &'a [Member<R>],
    pub(crate) shifts: Shifts<'a, R>,
    pub(crate) originals: Vec<Original<'a, R>>,
}

/// One worker's state.
pub(crate) struct StripeReader<'a, R> {
    pass: &'a Pass<'a, R>,
    pub(crate) memory: Segments,
    pub(crate) found: Findings,
    /// What `memory` holds, by index.
    pub(crate) claims: Vec<Claim>,
    /// For further copies of a segment, and for parity to compare.
    spare: Segments,
    /// The last loss pattern, which usually repeats, with its plan.
    plan: Option<(Vec<bool>, Plan)>,
}

/// Where to take the segments from that have not passed their checksums.
#[derive(Clone, Copy)]
struct Attempt {
    original: Option<(usize, Placement)>,
    /// Whether a shard's damaged bytes are used before the original's.
    prefers_shards: bool,
}

impl<'a, R: Read + Seek> StripeReader<'a, R> {
    pub(crate) fn new(pass: &'a Pass<'a, R>) -> Self {
        let (len, n) = (pass.set.segment_len(0), pass.codec.total_shards());
        let (memory, spare) =
            (Segments::new(n, len), Segments::new(pass.codec.parity_shards(), len));
        let (found, claims) = (Findings::default(), vec![Claim::Absent; n]);
        Self { pass, memory, found, claims, spare, plan: None }
    }

    /// Reads a stripe, and restores it in `memory` if that needs no [`rescue`](Self::rescue).
    pub(crate) fn read(&mut self, stripe: u64) -> Result<(), Error> {
        let Pass { members, depth, .. } = *self.pass;
        self.found = Findings::new(stripe..stripe + 1, vec![Seen::Nothing; members.len()]);
        self.claims.fill(Claim::Absent);
        let mut lacking = self.pass.codec.data_shards();
        for (place, member) in members.iter().enumerate() {
            let was_right = self.claims[member.index()] == Claim::Right;
            // A shard of the wrong length is always read, or its shifts could not be followed.
            let is_needed = (lacking > 0 && !was_right) || !member.identity.is_frame_intact;
            if (is_needed || depth == Depth::Everything) && self.fetch(place)? && !was_right {
                lacking = lacking.saturating_sub(1);
            }
        }
        if !self.wrong().is_empty() {
            for place in 0..members.len() {
                if self.found.members[place] == Seen::Nothing {
                    self.fetch(place)?;
                }
            }
        } else if lacking == 0 {
            self.rebuild()?;
        }
        Ok(())
    }

    /// Tries everything else. It must be called in the stripes' order. `digest_agrees` is asked
    /// before a stripe is used that no checksum or parity vouches for.
    pub(crate) fn rescue(
        &mut self,
        digest_agrees: impl FnOnce() -> Result<bool, Error>,
    ) -> Result<(), Error> {
        let (shifts, stripe) = (&self.pass.shifts, self.found.stripes.start);
        for (place, tried) in self.wrong() {
            if shifts.guess(place, stripe, tried)? {
                self.fetch(place)?;
            }
        }
        let mut certainty = self.mend()?;
        if certainty < Certainty::Likely {
            let mut has_more = false;
            for (place, _) in self.wrong() {
                has_more |=
                    !self.has_enough() && shifts.sweep(place, stripe)? && self.fetch(place)?;
            }
            if has_more {
                certainty = self.mend()?;
            }
        }
        if certainty == Certainty::Lost || (certainty != Certainty::Sure && !digest_agrees()?) {
            return Ok(());
        }
        self.rebuild()?;
        for (place, _) in self.wrong() {
            let segments = self.memory.split(self.pass.set.segment_len(stripe));
            if shifts.follow(place, stripe, segments[self.pass.members[place].index()])? {
                self.fetch(place)?;
            }
        }
        Ok(())
    }

    /// The members whose segment was not where it was sought, and the shift that was tried.
    fn wrong(&self) -> Vec<(usize, i64)> {
        let wrong = |(place, seen): (usize, &Seen)| match *seen {
            Seen::Wrong { shift } => Some((place, shift)),
            _ => None,
        };
        self.found.members.iter().enumerate().filter_map(wrong).collect()
    }

    fn has_enough(&self) -> bool {
        let right = self.claims.iter().filter(|&&claim| claim == Claim::Right);
        right.count() >= self.pass.codec.data_shards()
    }

    /// Reads and checks a member's segment. It goes to `memory` unless a right one is there.
    fn fetch(&mut self, place: usize) -> Result<bool, Error> {
        let (set, member, stripe) =
            (self.pass.set, &self.pass.members[place], self.found.stripes.start);
        let (index, len, shift) =
            (member.index(), set.segment_len(stripe), self.pass.shifts.current(place));
        let segment = match self.claims[index] {
            Claim::Right => &mut self.spare.bytes()[..len],
            _ => &mut self.memory.bytes()[index * len..][..len],
        };
        let at = member.source.place(set.segment_offset(stripe), shift, len + CHECKSUM_BYTES);
        let seen = match at.map(|at| member.source.segment(at, segment)).transpose()? {
            Some(Some(stored))
                if stored == set.checksum(index, stripe, SegmentHash::of(segment)) =>
            {
                self.claims[index] = Claim::Right;
                Seen::Good { shift }
            }
            Some(None) => Seen::Useless,
            _ => Seen::Wrong { shift },
        };
        self.found.members[place] = seen;
        Ok(matches!(seen, Seen::Good { .. }))
    }

    /// Leaves in `memory` the surest stripe that damaged segments and the originals can give.
    fn mend(&mut self) -> Result<Certainty, Error> {
        if self.has_enough() {
            return Ok(Certainty::Sure);
        }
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

        let mut best = (Certainty::Lost, 0);
        for (number, &attempt) in attempts.iter().enumerate() {
            let certainty = self.attempt(attempt)?;
            if certainty > best.0 {
                best = (certainty, number);
            }
            if certainty == Certainty::Sure {
                break;
            }
        }
        let (mut certainty, attempt) = (best.0, attempts[best.1]);
        if matches!(certainty, Certainty::Possible | Certainty::Likely) {
            certainty = self.attempt(attempt)?;
        }
        if let Some((number, placement)) = attempt.original.filter(|_| certainty > Certainty::Lost)
        {
            self.pass.originals[number].settle(placement);
        }
        Ok(certainty)
    }

    fn attempt(
        &mut self,
        Attempt { original, prefers_shards }: Attempt,
    ) -> Result<Certainty, Error> {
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
        let certainty =
            Mender { codec, segments: &mut segments, claims, passes: &passes }.run(may_change)?;
        self.found.original = original.filter(|_| !taken.is_empty()).map(|(number, _)| number);
        Ok(certainty)
    }

    /// Computes the data, and the parity if it is wanted or damaged segments are to be sought.
    fn rebuild(&mut self) -> Result<(), Error> {
        let Pass { set, members, depth, ref codec, .. } = *self.pass;
        let (k, len) = (codec.data_shards(), set.segment_len(self.found.stripes.start));
        let (has_enough, has_wrong) = (self.has_enough(), !self.wrong().is_empty());
        let is_usable =
            |claim| if has_enough { claim == Claim::Right } else { claim != Claim::Absent };
        let present: Vec<bool> = self.claims.iter().copied().map(is_usable).collect();
        let plan = match self.plan.take().filter(|(pattern, _)| *pattern == present) {
            Some((_, plan)) => plan,
            None => codec.plan(&present, &(0..present.len()).map(|j| j < k).collect::<Vec<_>>())?,
        };
        let mut segments = self.memory.split(len);
        self.plan.insert((present, plan)).1.reconstruct(&mut segments)?;
        let (data, parity) = segments.split_at_mut(k);
        if depth == Depth::Everything {
            // Parity can be wrong under a right checksum, if memory failed while it was encoded.
            let mut computed = self.spare.split(len);
            codec.encode(data, &mut computed)?;
            for (member, seen) in members.iter().zip(&mut self.found.members) {
                if let Some(row) = member.index().checked_sub(k)
                    && !seen.is_bad()
                    && parity[row] != computed[row]
                {
                    *seen = Seen::Useless;
                }
            }
        }
        if depth == Depth::Shards || has_wrong {
            codec.encode(data, parity)?;
        }
        self.claims.fill(Claim::Right);
        self.found.is_restored = true;
        Ok(())
    }
}
