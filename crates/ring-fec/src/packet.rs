//! The bytes on the wire. `docs/datagrams.md` gives every field.

use twox_hash::XxHash3_64;

use super::cycle::Shape;
use super::error::Error;
use super::number::Number;
use super::symbol::{LENGTH_BYTES, MAX_DATAGRAM_BYTES};

pub(crate) const DATA_HEADER_BYTES: usize = 12;
pub(crate) const PARITY_HEADER_BYTES: usize = 14;
const CHECKSUM_BYTES: usize = 4;
const DATA: u8 = 1;
const PARITY: u8 = 2;

/// What all parity packets of a group agree on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Code {
    pub(crate) datagrams: usize,
    pub(crate) shape: Shape,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Header {
    /// The group's first datagram.
    pub(crate) first: Number,
    /// Its place among the group's datagrams, or among its parity.
    pub(crate) index: u8,
    /// Only parity has it.
    pub(crate) code: Option<Code>,
}

impl Header {
    /// Fills in the start of a packet whose payload is in place.
    #[inline(always)]
    pub(crate) fn seal(self, packet: &mut [u8]) {
        let kind = if self.code.is_some() { PARITY } else { DATA };
        let fields = self.first.get() << 16 | u64::from(self.index) << 8 | u64::from(kind);
        packet[CHECKSUM_BYTES..DATA_HEADER_BYTES].copy_from_slice(&fields.to_le_bytes());
        if let Some(Code { datagrams, shape }) = self.code {
            packet[DATA_HEADER_BYTES..PARITY_HEADER_BYTES]
                .copy_from_slice(&[datagrams as u8, (shape.prime / 2) as u8]);
        }
        let (checksum, rest) = packet.split_at_mut(CHECKSUM_BYTES);
        checksum.copy_from_slice(&checksum_of(rest));
    }

    /// A packet's header and payload. It is for the caller to ask whether the code exists.
    #[inline(always)]
    pub(crate) fn read(packet: &[u8]) -> Result<(Self, &[u8]), Error> {
        let (fields, payload) = packet
            .split_first_chunk()
            .filter(|(checksum, rest)| **checksum == checksum_of(rest))
            .and_then(|(_, rest)| rest.split_first_chunk())
            .ok_or(Error::DamagedOrForeign)?;
        let ([kind, index, ..], first) = (*fields, u64::from_le_bytes(*fields) >> 16);
        let (code, payload) = match (kind, payload) {
            (DATA, _) if payload.len() <= MAX_DATAGRAM_BYTES && index < u8::MAX => (None, payload),
            (PARITY, &[datagrams, half @ 1..=128, ref symbol @ ..]) => {
                let prime = 2 * usize::from(half) + 1;
                let shape = Shape { prime, row: symbol.len() / (prime - 1) };
                let lengths = 1..LENGTH_BYTES + MAX_DATAGRAM_BYTES + prime - 1;
                if shape.stored_bytes() != symbol.len() || !lengths.contains(&symbol.len()) {
                    return Err(Error::Impossible);
                }
                (Some(Code { datagrams: datagrams.into(), shape }), symbol)
            }
            (DATA | PARITY, _) => return Err(Error::Impossible),
            _ => return Err(Error::UnknownKind { kind }),
        };
        Ok((Self { first: Number::wrapping(first), index, code }, payload))
    }
}

fn checksum_of(bytes: &[u8]) -> [u8; CHECKSUM_BYTES] {
    (XxHash3_64::oneshot(bytes) as u32).to_le_bytes()
}
