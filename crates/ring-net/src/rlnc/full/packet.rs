//! The bytes of a packet: a header of fixed size, the body and a checksum.

use ring_core::Lane;
use twox_hash::XxHash3_64;

use crate::rlnc::error::Error;
use crate::rlnc::format::{CHECKSUM_BYTES, FULL_FRAME_BYTES, Format, MAGIC};
use crate::rlnc::message::{Label, Message};

pub(in crate::rlnc) const VERSION: u8 = 1;
const HEADER_BYTES: usize = FULL_FRAME_BYTES - CHECKSUM_BYTES;

/// Makes `packet` a packet whose body `fill` overwrites.
pub(super) fn write(
    &Label { message, generation, pieces }: &Label,
    packet: &mut Vec<u8>,
    fill: impl FnOnce(&mut [u8]) -> Result<(), Error>,
) -> Result<(), Error> {
    let (format, layout) = (message.format, message.format.layout);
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
    packet[14..22].copy_from_slice(&message.id.to_le_bytes());
    packet[22..30].copy_from_slice(&message.len.to_le_bytes());
    fill(&mut packet[HEADER_BYTES..checked])?;
    let checksum = XxHash3_64::oneshot(&packet[..checked]);
    packet[checked..].copy_from_slice(&checksum.to_le_bytes());
    Ok(())
}

/// The label and body of a packet of message `id`.
pub(in crate::rlnc) fn read(bytes: &[u8], id: u64) -> Result<(Label, &[u8]), Error> {
    if bytes.len() < FULL_FRAME_BYTES {
        return Err(Error::Length { expected: FULL_FRAME_BYTES, actual: bytes.len() });
    }
    let checked = bytes.len() - CHECKSUM_BYTES;
    let is_intact = XxHash3_64::oneshot(&bytes[..checked]) == Lane::U64.read(bytes, checked);
    let label = header(bytes).map_err(|error| if is_intact { error } else { Error::Damaged })?;
    let expected = FULL_FRAME_BYTES + label.message.format.body_bytes(label.pieces);
    if bytes.len() != expected {
        Err(Error::Length { expected, actual: bytes.len() })
    } else if !is_intact {
        Err(Error::Damaged)
    } else if label.message.id != id {
        Err(Error::ForeignMessage { id: label.message.id })
    } else {
        Ok((label, &bytes[HEADER_BYTES..checked]))
    }
}

fn header(bytes: &[u8]) -> Result<Label, Error> {
    let lane = Lane::from_bits(bytes[4].into()).map_err(|_| Error::NotAPacket)?;
    let piece_bytes = Lane::U32.read(bytes, 6) as usize;
    let format = Format::with_ring(bytes[3].into(), lane, bytes[5].into(), piece_bytes)?;
    let message = Message::new(format, Lane::U64.read(bytes, 14), Lane::U64.read(bytes, 22))?;
    message.label(Lane::U32.read(bytes, 10) as u32)
}
