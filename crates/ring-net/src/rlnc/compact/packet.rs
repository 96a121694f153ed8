//! The bytes of a packet: a short header, the body, and a checksum that stands in for the identity.

use twox_hash::XxHash3_64;

use super::recipe::Recipe;
use crate::rlnc::error::Error;
use crate::rlnc::format::{CHECKSUM_BYTES, Format, MAGIC};
use crate::rlnc::message::{Label, Message};

pub(in crate::rlnc) const VERSION: u8 = 2;

/// Makes `packet` a packet whose payload `fill` overwrites.
pub(super) fn write(
    &Label { message, generation, .. }: &Label,
    recipe: Recipe<'_>,
    packet: &mut Vec<u8>,
    fill: impl FnOnce(&mut [u8]) -> Result<(), ring_simd::Error>,
) -> Result<(), Error> {
    packet.clear();
    packet.reserve(message.format.packet_bytes());
    packet.extend([MAGIC[0], MAGIC[1], VERSION, message.format.pieces() as u8]);
    append_number(generation.into(), packet);
    append_number(message.len, packet);
    recipe.append_to(packet);
    let start = packet.len();
    packet.resize(start + message.format.piece_bytes(), 0);
    fill(&mut packet[start..])?;
    let checksum = XxHash3_64::oneshot_with_seed(message.id, packet);
    packet.extend(checksum.to_le_bytes());
    Ok(())
}

/// The label of a packet of message `id`, and its body: the recipe and the payload.
pub(in crate::rlnc) fn read(bytes: &[u8], id: u64) -> Result<(Label, &[u8]), Error> {
    let (checked, _) = bytes
        .split_last_chunk::<CHECKSUM_BYTES>()
        .filter(|(checked, sum)| XxHash3_64::oneshot_with_seed(id, checked).to_le_bytes() == **sum)
        .ok_or(Error::DamagedOrForeign)?;
    let &[_, _, _, pieces, ref rest @ ..] = checked else { return Err(Error::NotAPacket) };
    let (generation, rest) = split_number(rest)?;
    let (len, body) = split_number(rest)?;
    let (recipe, payload) = Recipe::split(body, pieces.into()).ok_or(Error::NotAPacket)?;
    let message = Message::new(Format::compact(pieces.into(), payload.len())?, id, len)?;
    let label = message.label(generation.try_into().map_err(|_| Error::NotAPacket)?)?;
    match recipe {
        Recipe::Plain(piece) if usize::from(piece) >= label.pieces => Err(Error::NotAPacket),
        _ => Ok((label, body)),
    }
}

/// Seven bits to a byte, the lowest first. Each byte but the last has its top bit set.
fn append_number(mut number: u64, packet: &mut Vec<u8>) {
    while number >= 0x80 {
        packet.push(number as u8 | 0x80);
        number >>= 7;
    }
    packet.push(number as u8);
}

/// No number needs over 8 bytes. Padding one is refused, so no packet outgrows its format.
fn split_number(bytes: &[u8]) -> Result<(u64, &[u8]), Error> {
    let last = bytes.iter().take(8).position(|&byte| byte < 0x80);
    let last = last.filter(|&last| last == 0 || bytes[last] != 0).ok_or(Error::NotAPacket)?;
    let (digits, rest) = bytes.split_at(last + 1);
    Ok((digits.iter().rfold(0, |number, byte| number << 7 | u64::from(byte & 0x7F)), rest))
}
