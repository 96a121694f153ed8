//! The bytes of a packet. `docs/network-coding.md` gives every field.

use std::ops::Range;

use ring_core::Lane;
use twox_hash::XxHash3_64;

use super::{Error, Format};

const MAGIC: [u8; 2] = *b"RN";
const VERSION: u8 = 1;
const HEADER_BYTES: usize = 30;
const CHECKSUM_BYTES: usize = 8;
pub(super) const FRAME_BYTES: usize = HEADER_BYTES + CHECKSUM_BYTES;

/// What all packets of a message agree on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Message {
    pub(super) format: Format,
    pub(super) id: u64,
    pub(super) len: u64,
    /// Even an empty message has one.
    pub(super) generations: u32,
}

pub(super) struct Packet<'a> {
    pub(super) message: Message,
    pub(super) generation: u32,
    pub(super) body: &'a [u8],
}

impl Message {
    pub(super) fn new(format: Format, id: u64, len: u64) -> Result<Self, Error> {
        let generations = len.div_ceil((format.pieces() * format.piece_bytes()) as u64).max(1);
        let generations = generations.try_into().map_err(|_| Error::MessageSize { bytes: len })?;
        Ok(Self { format, id, len, generations })
    }

    /// The bytes of the message in a generation, and how many pieces they make.
    pub(super) fn span(&self, generation: u32) -> Result<(Range<u64>, usize), Error> {
        if generation >= self.generations {
            return Err(Error::NoSuchGeneration { generation, count: self.generations });
        }
        let size = (self.format.pieces() * self.format.piece_bytes()) as u64;
        let start = u64::from(generation) * size;
        let len = size.min(self.len - start);
        Ok((start..start + len, (len as usize).div_ceil(self.format.piece_bytes()).max(1)))
    }

    /// Makes `packet` a packet whose body `fill` overwrites.
    pub(super) fn write(
        &self,
        generation: u32,
        pieces: usize,
        packet: &mut Vec<u8>,
        fill: impl FnOnce(&mut [u8]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (format, layout) = (self.format, self.format.layout);
        let checked = HEADER_BYTES + format.body_bytes(pieces);
        packet.resize(checked + CHECKSUM_BYTES, 0);
        packet[..2].copy_from_slice(&MAGIC);
        packet[2..6].copy_from_slice(&[
            VERSION,
            layout.prime() as u8,
            layout.lane().bits() as u8,
            format.pieces() as u8,
        ]);
        packet[6..10].copy_from_slice(&(format.piece_bytes() as u32).to_le_bytes());
        packet[10..14].copy_from_slice(&generation.to_le_bytes());
        packet[14..22].copy_from_slice(&self.id.to_le_bytes());
        packet[22..30].copy_from_slice(&self.len.to_le_bytes());
        fill(&mut packet[HEADER_BYTES..checked])?;
        let checksum = XxHash3_64::oneshot(&packet[..checked]);
        packet[checked..].copy_from_slice(&checksum.to_le_bytes());
        Ok(())
    }
}

impl<'a> Packet<'a> {
    /// Reads a packet of message `id`, which must agree with the earlier ones that gave `known`.
    pub(super) fn parse(bytes: &'a [u8], id: u64, known: Option<Message>) -> Result<Self, Error> {
        match *bytes {
            _ if !bytes.starts_with(&MAGIC) => return Err(Error::NotAPacket),
            [_, _, version, ..] if version != VERSION => return Err(Error::Version { version }),
            _ if bytes.len() < FRAME_BYTES => {
                return Err(Error::Length { expected: FRAME_BYTES, actual: bytes.len() });
            }
            _ => {}
        }
        let checked = bytes.len() - CHECKSUM_BYTES;
        let is_intact = XxHash3_64::oneshot(&bytes[..checked]) == Lane::U64.read(bytes, checked);
        let (message, generation, pieces) =
            header(bytes).map_err(|error| if is_intact { error } else { Error::Damaged })?;
        let expected = FRAME_BYTES + message.format.body_bytes(pieces);
        if bytes.len() != expected {
            Err(Error::Length { expected, actual: bytes.len() })
        } else if !is_intact {
            Err(Error::Damaged)
        } else if message.id != id {
            Err(Error::ForeignMessage { id: message.id })
        } else if known.is_some_and(|known| known != message) {
            Err(Error::ForeignFormat)
        } else {
            Ok(Self { message, generation, body: &bytes[HEADER_BYTES..checked] })
        }
    }
}

fn header(bytes: &[u8]) -> Result<(Message, u32, usize), Error> {
    let lane = Lane::from_bits(bytes[4].into()).map_err(|_| Error::NotAPacket)?;
    let format = Format::with_ring(
        bytes[3].into(),
        lane,
        bytes[5].into(),
        Lane::U32.read(bytes, 6) as usize,
    )?;
    let message = Message::new(format, Lane::U64.read(bytes, 14), Lane::U64.read(bytes, 22))?;
    let generation = Lane::U32.read(bytes, 10) as u32;
    Ok((message, generation, message.span(generation)?.1))
}
