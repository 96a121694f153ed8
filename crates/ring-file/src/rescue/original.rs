//! A plain file as a copy of the original, which may have wrong, added or missing bytes.

use std::io::{Read, Seek};
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use super::Claim;
use crate::source::{Source, read_at};
use crate::{Error, SetInfo};

/// How much of a known segment is looked for in the copy.
const ANCHOR_BYTES: usize = 256;

pub(crate) struct Original<'a, R> {
    set: &'a SetInfo,
    pub(crate) source: &'a Source<R>,
    /// How many bytes later than its place the last stripe that was used ended.
    shift: AtomicI64,
}

/// Where a copy may have the data segments of one stripe.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Placement {
    shift: i64,
    /// The segment that gained or lost bytes, and the shift of those before it.
    edit: Option<(usize, i64)>,
    /// Whether a segment that is known to be right was seen there.
    pub(crate) is_anchored: bool,
}

impl Placement {
    pub(crate) fn has_edit(self) -> bool {
        self.edit.is_some()
    }
}

impl<'a, R: Read + Seek> Original<'a, R> {
    pub(crate) fn new(set: &'a SetInfo, source: &'a Source<R>) -> Self {
        Self { set, source, shift: 0.into() }
    }

    pub(crate) fn placements(
        &self,
        stripe: u64,
        segments: &[&mut [u8]],
        claims: &[Claim],
    ) -> Result<Vec<Placement>, Error> {
        let (k, old) = (self.set.code().data_shards(), self.shift.load(Relaxed));
        let mut known = (0..k).filter(|&index| claims[index] == Claim::Right);
        let mut seen = Vec::new();
        for index in known.next().into_iter().chain(known.next_back()) {
            let (range, segment) = (self.set.segment_range(stripe, index), &segments[index]);
            let anchor = &segment[..ANCHOR_BYTES.min((range.end - range.start) as usize)];
            let at = range.start as i64;
            if !anchor.is_empty() {
                let found = self.source.nearest(anchor, at + old, self.set.segment_bytes())?;
                seen.extend(found.map(|found| found - at));
            }
        }
        let growth = (self.source.len as i64).saturating_sub(self.set.file_bytes() as i64);
        let mut shifts = Vec::new();
        for &shift in seen.iter().chain(&[old, 0, growth]) {
            shifts.extend(Some(shift).filter(|shift| !shifts.contains(shift)));
        }
        let place = |shift, edit| Placement { shift, edit, is_anchored: seen.contains(&shift) };
        let is_one_edit =
            |shift: &&i64| (1..=self.set.segment_bytes() as u64).contains(&shift.abs_diff(old));
        let edits = shifts.iter().filter(is_one_edit);
        let edited =
            edits.flat_map(|&shift| (0..k).map(move |index| place(shift, Some((index, old)))));
        Ok(shifts.iter().map(|&shift| place(shift, None)).chain(edited).collect())
    }

    /// Fills a data segment, and returns whether the copy has it.
    pub(crate) fn read(
        &self,
        stripe: u64,
        index: usize,
        placement: Placement,
        segment: &mut [u8],
    ) -> Result<bool, Error> {
        let shift = match placement.edit {
            Some((edited, _)) if index == edited => return Ok(false),
            Some((edited, before)) if index < edited => before,
            _ => placement.shift,
        };
        let range = self.set.segment_range(stripe, index);
        let (bytes, padding) = segment.split_at_mut((range.end - range.start) as usize);
        let Some(at) = self.source.place(range.start, shift, bytes.len()) else { return Ok(false) };
        padding.fill(0);
        Ok(self.source.with(|reader| read_at(reader, at, bytes))?.is_some())
    }

    /// Notes the placement that was used, as the next stripe will follow it.
    pub(crate) fn settle(&self, placement: Placement) {
        self.shift.store(placement.shift, Relaxed);
    }
}
