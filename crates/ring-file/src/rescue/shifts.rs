//! Following a shard's segments after bytes were inserted into it or dropped from it.
//!
//! A *shift* is how many bytes later than its place a segment lies. XXH3 cannot slide, so trying
//! every shift is slow. It comes last, and has a budget.

use std::collections::HashSet;
use std::io::{Read, Seek};
use std::sync::Mutex;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use crate::format::{CHECKSUM_BYTES, HEADER_BYTES, SegmentHash};
use crate::pipeline::lock;
use crate::shard::Member;
use crate::{Error, SetInfo, moved};

/// A sweep always tries shifts this near to the last one.
const NEAR: usize = 16;
/// A far sweep hashes at most this much in each direction, for each of its two segments.
const FAR_BYTES: u64 = 4200 << 20;
/// How many far sweeps may find nothing, in the set and in each shard of the wrong length.
const FAILURES: u64 = 2;
/// A shard gets one more for each of these.
const BYTES_PER_FAILURE: u64 = 256 << 20;

/// The sweeps that found nothing, so that later passes over the set need not repeat them: each one's
/// member, stripe, centre and reach.
pub(crate) type Fruitless = Mutex<HashSet<(usize, u64, i64, i64)>>;

/// The shift of each member. Any thread may ask for one, but searches go in the stripes' order.
pub(crate) struct Shifts<'a, R> {
    set: &'a SetInfo,
    members: &'a [Member<R>],
    current: Vec<AtomicI64>,
    searches: Mutex<Searches>,
    fruitless: &'a Fruitless,
}

struct Searches {
    /// For each member that has been searched.
    clues: Vec<Option<Clues>>,
    failures_left: u64,
    /// How many far sweeps have found nothing.
    failures: u64,
    window: Vec<u8>,
}

struct Clues {
    /// The shifts of the two copies of the metadata.
    first: Option<i64>,
    last: Option<i64>,
    /// The shift that a sweep found for a later segment.
    ahead: Option<i64>,
    failures_left: u64,
}

impl<'a, R: Read + Seek> Shifts<'a, R> {
    pub(crate) fn new(
        set: &'a SetInfo,
        members: &'a [Member<R>],
        fruitless: &'a Fruitless,
    ) -> Self {
        let clues = members.iter().map(|_| None).collect();
        let searches = Mutex::new(Searches {
            clues,
            failures_left: FAILURES,
            failures: 0,
            window: Vec::new(),
        });
        Self {
            set,
            members,
            current: members.iter().map(|_| 0.into()).collect(),
            searches,
            fruitless,
        }
    }

    pub(crate) fn current(&self, place: usize) -> i64 {
        self.current[place].load(Relaxed)
    }

    /// Looks for a segment at the few likely shifts, other than the one `tried`.
    pub(crate) fn guess(&self, place: usize, stripe: u64, tried: i64) -> Result<bool, Error> {
        let searches = &mut *lock(&self.searches);
        let found = self.at_likely_shift(searches, place, stripe, Some(tried))?;
        if found.is_none() && stripe == 0 {
            // Mending needs the place of a damaged segment too, and none comes before this one.
            self.adopt(place, self.start(searches, place)?);
        }
        Ok(self.adopt(place, found))
    }

    /// The shift of the metadata before the first segment, or else of what comes after it.
    fn start(&self, searches: &mut Searches, place: usize) -> Result<Option<i64>, Error> {
        let &mut Clues { first, last, .. } = self.clues(&mut searches.clues, place)?;
        // In a short shard, the first copy to be found may be the one from its end.
        let length = (self.set.shard_bytes() - HEADER_BYTES as u64) as i64;
        let first = first.filter(|&first| first < length / 2 || last != Some(first - length));
        match first {
            None if self.set.stripes() > 1 => self.at_likely_shift(searches, place, 1, None),
            _ => Ok(first.or(last)),
        }
    }

    /// Looks for the checksum of a segment whose right bytes are known. That gives the shift after
    /// the segment, even if bytes were inserted into it.
    pub(crate) fn follow(&self, place: usize, stripe: u64, segment: &[u8]) -> Result<bool, Error> {
        let (member, old) = (&self.members[place], self.current(place));
        let checksum = self.set.checksum(member.index(), stripe, SegmentHash::of(segment));
        let at = (self.set.segment_offset(stripe) + segment.len() as u64) as i64;
        let found = member.source.nearest(&checksum, at + old, self.reach())?;
        Ok(self.adopt(place, found.map(|found| found - at).filter(|&shift| shift != old)))
    }

    /// Tries shift after shift, nearest first, on a segment and on the next: if bytes were inserted
    /// into this one, it is the next that can be found. Returns whether this one was.
    pub(crate) fn sweep(&self, place: usize, stripe: u64) -> Result<bool, Error> {
        let searches = &mut *lock(&self.searches);
        let is_last = stripe + 1 == self.set.stripes();
        let is_end_known = match is_last {
            true => self.clues(&mut searches.clues, place)?.last.is_some(),
            false => self.at_likely_shift(searches, place, stripe + 1, None)?.is_some(),
        };
        if is_end_known {
            return Ok(false);
        }
        let clues = self.clues(&mut searches.clues, place)?;
        let budget = [&mut clues.failures_left, &mut searches.failures_left];
        let budget = budget.into_iter().find(|left| **left > 0);
        let far = (FAR_BYTES / self.set.segment_len(stripe).max(1) as u64).min(self.reach() as u64);
        // Each failure that the set's size does not pay for shortens the next sweep, so that all of
        // them together take as long as about five whole ones.
        let paid =
            FAILURES + self.members.iter().map(|it| it.source.len / BYTES_PER_FAILURE).sum::<u64>();
        let share = |bytes: u64| bytes * paid / paid.max(searches.failures + 1);
        let reach =
            if budget.is_some() { share(share(far)).max(NEAR as u64) } else { NEAR as u64 } as i64;

        let (member, centre, mut windows) = (&self.members[place], self.current(place), Vec::new());
        for stripe in stripe..self.set.stripes().min(stripe + 2) {
            let (at, mut bytes) = (self.set.segment_offset(stripe) as i64 + centre, Vec::new());
            let len = self.set.segment_len(stripe) + CHECKSUM_BYTES;
            let start = member.source.window(at - reach..at + len as i64 + reach, &mut bytes)?;
            windows.extend((bytes.len() >= len).then_some((stripe, at - start, len, bytes)));
        }
        let sweep = (place, stripe, centre, reach);
        let is_known = lock(self.fruitless).contains(&sweep);
        let mut hashed = 0;
        for step in (1..=reach).flat_map(|distance| [distance, -distance]) {
            for &(probed, at, len, ref bytes) in &windows {
                let rest = usize::try_from(at + step).ok().and_then(|at| bytes.get(at..at + len));
                let Some(stored) = rest.filter(|stored| !ends_with_fill(stored)) else { continue };
                hashed += 1;
                if !is_known && self.holds(member, probed, stored) {
                    clues.ahead = Some(centre + step);
                    return Ok(self.adopt(place, clues.ahead.filter(|_| probed == stripe)));
                }
            }
        }
        if let Some(left) = budget.filter(|_| hashed > 4 * NEAR) {
            *left -= 1;
            searches.failures += 1;
            lock(self.fruitless).insert(sweep);
        }
        Ok(false)
    }

    /// How far one edit can move a segment and be followed.
    fn reach(&self) -> usize {
        self.set.segment_bytes() + CHECKSUM_BYTES
    }

    fn adopt(&self, place: usize, shift: Option<i64>) -> bool {
        shift.inspect(|&shift| self.current[place].store(shift, Relaxed)).is_some()
    }

    fn at_likely_shift(
        &self,
        searches: &mut Searches,
        place: usize,
        stripe: u64,
        tried: Option<i64>,
    ) -> Result<Option<i64>, Error> {
        let (member, clues) = (&self.members[place], self.clues(&mut searches.clues, place)?);
        let growth = (member.source.len as i64).saturating_sub(self.set.shard_bytes() as i64);
        let (at, len) = (self.set.segment_offset(stripe), self.set.segment_len(stripe));
        let likely = [
            Some(self.current(place)),
            clues.ahead,
            clues.first,
            clues.last,
            Some(growth),
            Some(0),
        ];
        for (n, &shift) in likely.iter().enumerate() {
            let new = shift.filter(|_| shift != tried && !likely[..n].contains(&shift));
            let len = len + CHECKSUM_BYTES;
            let Some(at) = new.and_then(|shift| member.source.place(at, shift, len)) else {
                continue;
            };
            member.source.window(at as i64..at as i64 + len as i64, &mut searches.window)?;
            if self.holds(member, stripe, &searches.window) {
                return Ok(shift);
            }
        }
        Ok(None)
    }

    /// Whether these bytes are a segment and its checksum.
    fn holds(&self, member: &Member<R>, stripe: u64, stored: &[u8]) -> bool {
        stored.split_last_chunk().is_some_and(|(segment, checksum)| {
            self.set.checksum(member.index(), stripe, SegmentHash::of(segment)) == *checksum
        })
    }

    fn clues<'s>(
        &self,
        all: &'s mut [Option<Clues>],
        place: usize,
    ) -> Result<&'s mut Clues, Error> {
        let slot = &mut all[place];
        let clues = slot.take().map_or_else(|| self.find_clues(&self.members[place]), Ok)?;
        Ok(slot.insert(clues))
    }

    fn find_clues(&self, Member { source, identity }: &Member<R>) -> Result<Clues, Error> {
        let (len, expected) = (source.len, self.set.shard_bytes());
        let failures_left = len / BYTES_PER_FAILURE + if len == expected { 0 } else { FAILURES };
        let mut clues = Clues { first: Some(0), last: Some(0), ahead: None, failures_left };
        if !identity.is_frame_intact {
            let is_own = |header: &_| *header == identity.header;
            let first = source.with(|file| moved::first_metadata(file, len, is_own))?.flatten();
            let last = source.with(|file| moved::last_metadata(file, len, is_own))?.flatten();
            clues.first = first.map(|(at, _)| at as i64);
            clues.last = last.map(|(at, _)| (at + HEADER_BYTES as u64) as i64 - expected as i64);
            // A shard that is cut short has only its first copy.
            clues.last.take_if(|_| clues.first == Some(0) && first == last);
        }
        Ok(clues)
    }
}

/// Whether the place of the checksum has one repeated byte, as a blanked part of a disk does.
fn ends_with_fill(stored: &[u8]) -> bool {
    let checksum = &stored[stored.len() - CHECKSUM_BYTES..];
    checksum.iter().all(|&byte| byte == checksum[0])
}
