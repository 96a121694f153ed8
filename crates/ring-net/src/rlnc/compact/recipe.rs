//! The part of a packet that says which sum of the pieces it holds.

use super::coefficients::{Coefficient, Coefficients};
use super::shifts::Shifts;

/// The first byte of a seeded recipe. Lower ones are pieces, and higher ones widths.
const SEEDED: u8 = 128;
const MAX_WIDTH: u8 = 16;

#[derive(Clone, Copy, Debug)]
pub(super) enum Recipe<'a> {
    /// One piece as it is.
    Plain(u8),
    /// A source's mix.
    Seeded(u32),
    /// A relay's mix: the two parts of each coefficient, as signed numbers of `width` bits.
    Listed { width: u8, bits: &'a [u8] },
}

impl<'a> Recipe<'a> {
    /// Splits a body into its recipe and payload. A full generation has `pieces`.
    pub(super) fn split(body: &'a [u8], pieces: usize) -> Option<(Self, &'a [u8])> {
        let (&kind, rest) = body.split_first()?;
        match kind.checked_sub(SEEDED) {
            None => Some((Self::Plain(kind), rest)),
            Some(0) => {
                let (&seed, payload) = rest.split_first_chunk()?;
                Some((Self::Seeded(u32::from_le_bytes(seed)), payload))
            }
            Some(width @ ..=MAX_WIDTH) => {
                let (bits, payload) = rest.split_at_checked(list_bytes(pieces, width))?;
                Some((Self::Listed { width, bits }, payload))
            }
            Some(_) => None,
        }
    }

    /// The shortest list of these coefficients, kept in `bits`. A full generation has `pieces`.
    pub(super) fn listing(
        coefficients: &Coefficients,
        pieces: usize,
        bits: &'a mut Vec<u8>,
    ) -> Self {
        let magnitudes =
            coefficients.iter().flat_map(Coefficient::parts).map(|part| part ^ part >> 15);
        let width = 17 - magnitudes.fold(0, |all, magnitude| all | magnitude).leading_zeros();
        let (mut pending, mut count, mask) = (0u64, 0, (1 << width) - 1);
        bits.clear();
        for [a, b] in coefficients.iter().map(Coefficient::parts) {
            pending |= (a as u64 & mask | (b as u64 & mask) << width) << count;
            count += 2 * width;
            if count >= 32 {
                bits.extend((pending as u32).to_le_bytes());
                (pending, count) = (pending >> 32, count - 32);
            }
        }
        // The padding of the coefficients has left nothing pending.
        bits.resize(list_bytes(pieces, width as u8), 0);
        Self::Listed { width: width as u8, bits }
    }

    pub(super) fn append_to(self, packet: &mut Vec<u8>) {
        let (kind, rest) = match self {
            Self::Plain(piece) => (piece, &[][..]),
            Self::Seeded(seed) => (SEEDED, &seed.to_le_bytes()[..]),
            Self::Listed { width, bits } => (SEEDED + width, bits),
        };
        packet.push(kind);
        packet.extend_from_slice(rest);
    }

    /// Its coefficient for each of a generation's `pieces`. Any later piece is zeros, and needs none.
    pub(super) fn coefficients(self, pieces: usize) -> Coefficients {
        let mut coefficients = Coefficients::zeros(pieces);
        match self {
            Self::Plain(piece) => coefficients.set(piece.into(), Coefficient::ONE),
            Self::Seeded(seed) => {
                let groups = Shifts::of_seed(seed, pieces).groups(|piece| piece);
                for (group, shift) in groups.into_iter().zip(Coefficient::SHIFTS) {
                    group.for_each(|piece| coefficients.set(piece, shift));
                }
            }
            Self::Listed { width, bits } => {
                let part = |n: usize| signed(bits, n * usize::from(width), width);
                for piece in 0..pieces {
                    coefficients.set(piece, Coefficient::new([2 * piece, 2 * piece + 1].map(part)));
                }
            }
        }
        coefficients
    }
}

fn list_bytes(pieces: usize, width: u8) -> usize {
    (2 * pieces * usize::from(width)).div_ceil(8)
}

/// The number of `width` bits that starts at bit `at`.
fn signed(bits: &[u8], at: usize, width: u8) -> i16 {
    let byte = |n: usize| bits.get(at / 8 + n).copied().unwrap_or(0);
    let window = u32::from_le_bytes([byte(0), byte(1), byte(2), 0]) >> (at % 8);
    (window as i16) << (16 - width) >> (16 - width)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_are_as_narrow_as_can_be_and_read_back() {
        let rng = &mut fastrand::Rng::with_seed(1);
        for (width, pieces) in (1..=MAX_WIDTH).flat_map(|width| [1, 7, 33, 128].map(|n| (width, n)))
        {
            let (mut list, least) = (Coefficients::zeros(pieces), i16::MIN >> (16 - width));
            for piece in 0..pieces {
                list.set(piece, Coefficient::new([rng.i16(least..=!least), least]));
            }
            let mut body = Vec::new();
            Recipe::listing(&list, pieces, &mut Vec::new()).append_to(&mut body);
            let (recipe, payload) = Recipe::split(&body, pieces).unwrap();
            assert_eq!((body[0], payload), (SEEDED + width, &[][..]));
            assert_eq!(recipe.coefficients(pieces).bytes(), list.bytes());
        }
    }
}
