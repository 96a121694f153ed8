//! A *symbol* is what is coded of a datagram: its length, its bytes, and zeros to fill a block.

use ring_core::{Form, Format, Lane, Layout, Parameters};

use super::cycle::Shape;

/// The longest datagram.
pub const MAX_DATAGRAM_BYTES: usize = 9216;

pub(crate) const LENGTH_BYTES: usize = 2;

/// The room for a cycle of any symbol. The least prime has the widest implied row.
pub(crate) const ROOM: usize = shape(3, MAX_DATAGRAM_BYTES).room();

/// The shape of a group's symbols, from its longest datagram.
pub(crate) const fn shape(prime: usize, longest: usize) -> Shape {
    Shape { prime, row: (LENGTH_BYTES + longest).div_ceil(prime - 1) }
}

/// Whether any `data` packets of a group with this much parity give its datagrams.
pub(crate) fn is_code(data: usize, parity: usize, prime: usize) -> bool {
    Layout::new(prime, Lane::U8, 1)
        .and_then(|layout| Parameters::with_format_and_layout(data, parity, Format::V2, layout))
        .is_ok_and(|code| code.form() == Form::Generator)
}

/// Completes a symbol whose datagram of `len` bytes is in place.
#[inline]
pub(crate) fn frame(symbol: &mut [u8], len: usize, shape: Shape) {
    symbol[..LENGTH_BYTES].copy_from_slice(&(len as u16).to_le_bytes());
    symbol[LENGTH_BYTES + len..shape.stored_bytes()].fill(0);
}

/// The datagram of a symbol, and its padding.
pub(crate) fn split(symbol: &[u8]) -> Option<(&[u8], &[u8])> {
    let (len, rest) = symbol.split_first_chunk()?;
    rest.split_at_checked(u16::from_le_bytes(*len).into())
}

/// Whether a symbol has a datagram, and only zeros after it.
pub(crate) fn is_padded(symbol: &[u8]) -> bool {
    split(symbol).is_some_and(|(datagram, padding)| {
        datagram.len() <= MAX_DATAGRAM_BYTES
            && padding.iter().fold(0, |bits, byte| bits | byte) == 0
    })
}
