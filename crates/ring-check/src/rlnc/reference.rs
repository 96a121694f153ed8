//! The scalar reference of both packet formats.

use ring_core::Layout;
use ring_core::algebra::{self, Ring};
use ring_core::reference::{Column, Columns};

pub(super) struct Reference {
    pub(super) layout: Layout,
    pub(super) piece_bytes: usize,
    pub(super) is_compact: bool,
}

impl Reference {
    fn columns(&self, bytes: &[u8]) -> Vec<Column> {
        let (read, half) = (|place| Columns::new(self.layout).read(bytes, place), bytes.len() / 2);
        if self.is_compact {
            (0..half).step_by(2).map(|at| read((at, half))).collect()
        } else {
            self.layout.columns(bytes.len()).map(read).collect()
        }
    }

    /// The columns of a packet's payload, and its coefficients.
    fn split(&self, packet: &[u8], pieces: usize) -> (Vec<Column>, Vec<Column>) {
        let checked = &packet[..packet.len() - 8];
        if !self.is_compact {
            let (payload, coefficients) = checked[30..].split_at(self.piece_bytes);
            return (self.columns(payload), self.columns(coefficients));
        }
        let (header, payload) = checked.split_at(checked.len() - self.piece_bytes);
        let recipe = header[4..].splitn(3, |&byte| byte < 0x80).nth(2).unwrap();
        (self.columns(payload), (0..pieces).map(|piece| self.coefficient(recipe, piece)).collect())
    }

    fn coefficient(&self, recipe: &[u8], piece: usize) -> Column {
        let ring = *Columns::new(self.layout).ring();
        let (kind, rest, one) = (usize::from(recipe[0]), &recipe[1..], ring.one());
        if kind < 128 {
            return if kind == piece { one } else { ring.zero() };
        } else if kind == 128 {
            let seed = u64::from(u32::from_le_bytes(rest.try_into().unwrap()));
            let bit = |word: usize| split_mix_64(seed, piece / 64 * 2 + word) >> (piece % 64) & 1;
            let shift = (bit(0) + 2 * bit(1)) as usize;
            return if shift < 3 { ring.shift_back(&one, shift) } else { ring.zero() };
        }
        // Doubling and adding, from the sign bit down.
        let multiple = |part: usize, unit: &Column| {
            let mut bits = (part * (kind - 128)..(part + 1) * (kind - 128)).rev().map(|at| {
                if rest[at / 8] >> (at % 8) & 1 == 1 { unit.clone() } else { ring.zero() }
            });
            let sign = ring.sub(&ring.zero(), &bits.next().unwrap());
            bits.fold(sign, |sum, bit| ring.add(&ring.add(&sum, &sum), &bit))
        };
        ring.sub(&multiple(2 * piece, &one), &multiple(2 * piece + 1, &ring.shift_back(&one, 1)))
    }

    /// Each payload must be the sum of the pieces times its coefficients, and the coefficients of
    /// the packets that a decoder found useful must be invertible.
    pub(super) fn check(&self, generation: &[u8], useful: &[Vec<u8>]) {
        let ring = *Columns::new(self.layout).ring();
        let mut padded = generation.to_vec();
        padded.resize(useful.len() * self.piece_bytes, 0);
        let pieces: Vec<_> =
            padded.chunks(self.piece_bytes).map(|piece| self.columns(piece)).collect();
        let (payloads, matrix): (Vec<_>, Vec<_>) =
            useful.iter().map(|packet| self.split(packet, useful.len())).unzip();
        for (payload, coefficients) in payloads.iter().zip(&matrix) {
            // Every byte is checked through decoding; this ties the format to the ring.
            for (at, column) in payload.iter().enumerate().step_by(13) {
                let products = pieces
                    .iter()
                    .zip(coefficients)
                    .map(|(piece, factor)| ring.mul(factor, &piece[at]));
                assert_eq!(
                    *column,
                    products.fold(ring.zero(), |sum, product| ring.add(&sum, &product))
                );
            }
        }
        if useful.len() <= 8 {
            let first = |columns: &[Vec<Column>]| {
                columns.iter().map(|columns| columns[0].clone()).collect::<Vec<_>>()
            };
            assert_eq!(algebra::solve(&ring, &matrix, &first(&payloads)), Ok(first(&pieces)));
        }
    }
}

fn split_mix_64(seed: u64, earlier_words: usize) -> u64 {
    let mut z = seed.wrapping_add(0x9E37_79B9_7F4A_7C15_u64.wrapping_mul(1 + earlier_words as u64));
    for (shift, factor) in [(30, 0xBF58_476D_1CE4_E5B9), (27, 0x94D0_49BB_1331_11EB), (31, 1)] {
        z = (z ^ z >> shift).wrapping_mul(factor);
    }
    z
}
