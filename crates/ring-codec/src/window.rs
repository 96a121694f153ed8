//! Where a shard can be cut so that the pieces are coded apart.

use core::ops::Range;

use crate::{Error, Layout};

/// The places to cut a shard: between blocks, and anywhere in the last bytes.
#[derive(Clone, Copy)]
pub(crate) struct Cuts {
    block: usize,
    tail_start: usize,
    shard_len: usize,
}

impl Cuts {
    pub(crate) fn new(layout: Layout, shard_len: usize) -> Self {
        let tail_start = layout.parts(shard_len).tail_start;
        Self { block: layout.block_bytes(), tail_start, shard_len }
    }

    pub(crate) fn at_or_before(self, at: usize) -> usize {
        if at >= self.tail_start { at } else { at - at % self.block }
    }

    pub(crate) fn at_or_after(self, at: usize) -> usize {
        match self.at_or_before(at) {
            cut if cut == at => at,
            cut => cut.saturating_add(self.block).min(self.tail_start),
        }
    }

    /// The least window that holds `range`.
    pub(crate) fn enclosing(self, range: Range<usize>) -> Result<Range<usize>, Error> {
        if range.start > range.end || range.end > self.shard_len {
            return Err(Error::OutsideShard { range, shard_len: self.shard_len });
        }
        if range.is_empty() {
            return Ok(range);
        }
        Ok(self.at_or_before(range.start)..self.at_or_after(range.end))
    }

    /// The least window that holds `len` bytes at `offset`.
    pub(crate) fn around(self, offset: usize, len: usize) -> Result<Range<usize>, Error> {
        match offset.checked_add(len) {
            Some(end) => self.enclosing(offset..end),
            None => {
                Err(Error::OutsideShard { range: offset..usize::MAX, shard_len: self.shard_len })
            }
        }
    }

    /// Fails unless `len` bytes at `offset` are a window.
    pub(crate) fn check(self, offset: usize, len: usize) -> Result<(), Error> {
        let (needed, given) = (self.around(offset, len)?, offset..offset + len);
        if needed == given { Ok(()) } else { Err(Error::Window { given, needed }) }
    }
}
