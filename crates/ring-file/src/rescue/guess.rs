//! What is known of a stripe's segments, and what is supposed where nothing can be checked.

/// What is known of the bytes at hand for one segment.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Claim {
    Absent,
    /// They have failed their checksum.
    Damaged,
    /// They come from a copy of the original, which has no checksums.
    Unchecked,
    Right,
}

/// What k of the segments at hand say that some others should be, by index.
pub(super) type Rebuilt = Vec<(usize, Vec<u8>)>;

/// Changes that make the segments at hand agree with each other.
#[derive(Default, PartialEq, Eq)]
pub(crate) struct Guess {
    /// The segments to do without, in order.
    pub(super) erased: Vec<usize>,
    pub(super) replaced: Rebuilt,
}

impl Guess {
    pub(super) fn erasing(mut erased: Vec<usize>) -> Self {
        erased.sort_unstable();
        Self { erased, replaced: Vec::new() }
    }

    pub(crate) fn apply(&self, segments: &mut [&mut [u8]], claims: &mut [Claim]) {
        self.replaced.iter().for_each(|(index, bytes)| segments[*index].copy_from_slice(bytes));
        self.erased.iter().for_each(|&index| claims[index] = Claim::Absent);
    }
}
