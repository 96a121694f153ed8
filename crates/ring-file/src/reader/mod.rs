//! Getting one stripe back, by the cheapest means that will do.

mod attempts;

use std::io::{Read, Seek};

use ring_codec::{Codec, Plan};

pub(crate) use self::attempts::Version;
use crate::format::{CHECKSUM_BYTES, SegmentHash};
use crate::report::{Findings, Seen};
use crate::rescue::{Claim, Original, Shifts};
use crate::shard::Member;
use crate::stripe::Segments;
use crate::{Error, SetInfo};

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
