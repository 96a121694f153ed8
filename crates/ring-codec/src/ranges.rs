//! Coding a part of each shard.

use core::ops::Range;

use crate::window::Cuts;
use crate::{Codec, Error, Plan};

impl Codec {
    /// The least *window* around `range`, in shards of `shard_len` bytes. A window is a range that can
    /// be coded without the rest of the shards.
    ///
    /// A byte of parity depends on a whole [block](Self::block_bytes) of each data shard. So unlike
    /// with Reed-Solomon, not every range is a window, and the calls that take whole shards give wrong
    /// bytes for one that is not. The calls that take an `offset` refuse it.
    ///
    /// ```
    /// let codec = ring_codec::Codec::new(12, 4)?;
    /// let shards = codec.split(&[7; 200_000])?;
    /// let shard_len = shards[0].len();
    ///
    /// let read = codec.range_to_read(4096..8192, shard_len)?;
    /// assert_eq!(read, 3840..8448);
    /// let mut windows: Vec<_> = shards.iter().map(|shard| shard[read.clone()].to_vec()).collect();
    /// let lost: Vec<bool> = (0..16).map(|j| j == 3 || j == 5).collect();
    /// let present: Vec<bool> = lost.iter().map(|is| !is).collect();
    /// windows[3].fill(0);
    /// codec.reconstruct_range(&mut windows, &present, &lost, read.start, shard_len)?;
    /// assert_eq!(windows[3], shards[3][read]);
    /// # Ok::<(), ring_codec::Error>(())
    /// ```
    pub fn range_to_read(
        &self,
        range: Range<usize>,
        shard_len: usize,
    ) -> Result<Range<usize>, Error> {
        self.cuts(shard_len).enclosing(range)
    }

    /// As [`encode`](Self::encode), on the windows at `offset` in shards of `shard_len` bytes.
    pub fn encode_range(
        &self,
        data: &[impl AsRef<[u8]>],
        parity: &mut [impl AsMut<[u8]>],
        offset: usize,
        shard_len: usize,
    ) -> Result<(), Error> {
        self.cuts(shard_len).check(offset, first_len(data))?;
        self.encode(data, parity)
    }

    /// As [`reconstruct_some`](Self::reconstruct_some), on the `windows` at `offset` in shards of
    /// `shard_len` bytes.
    pub fn reconstruct_range(
        &self,
        windows: &mut [impl AsMut<[u8]>],
        present: &[bool],
        wanted: &[bool],
        offset: usize,
        shard_len: usize,
    ) -> Result<(), Error> {
        self.with_plan(present, wanted, |plan| plan.reconstruct_range(windows, offset, shard_len))?
    }

    /// As [`verify`](Self::verify), on the `windows` at `offset` in shards of `shard_len` bytes.
    pub fn verify_range(
        &self,
        windows: &[impl AsRef<[u8]>],
        offset: usize,
        shard_len: usize,
    ) -> Result<bool, Error> {
        self.cuts(shard_len).check(offset, first_len(windows))?;
        self.verify(windows)
    }

    fn cuts(&self, shard_len: usize) -> Cuts {
        Cuts::new(self.code.layout(), shard_len)
    }
}

impl Plan {
    /// As [`rebuild`](Self::rebuild), on the [windows](Codec::range_to_read) at `offset` in shards of
    /// `shard_len` bytes.
    pub fn rebuild_range(
        &self,
        inputs: &[impl AsRef<[u8]>],
        outputs: &mut [impl AsMut<[u8]>],
        offset: usize,
        shard_len: usize,
    ) -> Result<(), Error> {
        Cuts::new(self.code.layout(), shard_len).check(offset, first_len(inputs))?;
        self.rebuild(inputs, outputs)
    }

    /// As [`reconstruct`](Self::reconstruct), on such `windows`.
    pub fn reconstruct_range(
        &self,
        windows: &mut [impl AsMut<[u8]>],
        offset: usize,
        shard_len: usize,
    ) -> Result<(), Error> {
        let first = self.reads().first().and_then(|&j| windows.get_mut(j));
        let len = first.map_or(0, |window| window.as_mut().len());
        Cuts::new(self.code.layout(), shard_len).check(offset, len)?;
        self.reconstruct(windows)
    }
}

/// The call that follows holds the other windows to this length.
fn first_len(windows: &[impl AsRef<[u8]>]) -> usize {
    windows.first().map_or(0, |window| window.as_ref().len())
}
