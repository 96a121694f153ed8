//! A message, and how it falls into generations and pieces.

use std::ops::Range;

use ring_simd::Aligned;

use super::error::Error;
use super::format::Format;

/// What all packets of a message agree on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Message {
    pub(super) format: Format,
    pub(super) id: u64,
    pub(super) len: u64,
    /// Even an empty message has one.
    pub(super) generations: u32,
}

/// What all packets of a generation agree on.
#[derive(Clone, Copy, Debug)]
pub(super) struct Label {
    pub(super) message: Message,
    pub(super) generation: u32,
    /// The last generation may have fewer than the format says, but never none.
    pub(super) pieces: usize,
}

impl Message {
    pub(super) fn new(format: Format, id: u64, len: u64) -> Result<Self, Error> {
        let generations = len.div_ceil(format.generation_bytes()).max(1);
        let generations = generations.try_into().map_err(|_| Error::MessageSize { bytes: len })?;
        Ok(Self { format, id, len, generations })
    }

    pub(super) fn label(self, generation: u32) -> Result<Label, Error> {
        if generation >= self.generations {
            return Err(Error::NoSuchGeneration { generation, count: self.generations });
        }
        let label = Label { message: self, generation, pieces: self.format.pieces() };
        let span = label.span();
        let pieces = ((span.end - span.start) as usize).div_ceil(self.format.piece_bytes());
        Ok(Label { pieces: pieces.max(1), ..label })
    }
}

impl Label {
    /// The bytes of the message in the generation.
    pub(super) fn span(&self) -> Range<u64> {
        let size = self.message.format.generation_bytes();
        let start = u64::from(self.generation) * size;
        start..start + size.min(self.message.len - start)
    }
}

/// The bytes of a message as pieces of one size.
#[derive(Debug)]
pub(super) struct Pieces<'a> {
    bytes: &'a [u8],
    /// What follows the whole pieces, padded with zeros.
    last: Aligned,
}

impl<'a> Pieces<'a> {
    pub(super) fn new(bytes: &'a [u8], piece_bytes: usize) -> Self {
        let mut last = Aligned::zeroed(piece_bytes);
        let rest = &bytes[bytes.len() - bytes.len() % piece_bytes..];
        last[..rest.len()].copy_from_slice(rest);
        Self { bytes, last }
    }

    /// Finds the pieces of a generation by their index in it.
    pub(super) fn of<'s>(&'s self, label: &Label) -> impl Fn(usize) -> &'s [u8] + use<'s> {
        let (bytes, last) = (&self.bytes[label.span().start as usize..], &*self.last);
        move |index| bytes.get(index * last.len()..(index + 1) * last.len()).unwrap_or(last)
    }
}
