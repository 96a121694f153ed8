//! Random linear network coding against the ring's own arithmetic.

use arbitrary::Arbitrary;
use fastrand::Rng;
use ring_core::algebra::{self, Ring};
use ring_core::reference::{Column, Columns};
use ring_core::{Lane, Layout};
use ring_net::Backend;
use ring_net::rlnc::{Decoder, Encoder, Format, Options, Received, Recoder};
use twox_hash::XxHash3_64;

use crate::{Case, random_bytes};

const ID: u64 = 7;
const HEADER: usize = 30;

/// Mends the checksum of an edited packet.
pub fn reseal(packet: &mut [u8]) {
    if let Some((checked, checksum)) = packet.split_last_chunk_mut() {
        *checksum = XxHash3_64::oneshot(checked).to_le_bytes();
    }
}

/// The scalar reference of the packet format.
struct Reference {
    layout: Layout,
    piece_bytes: usize,
}

impl Reference {
    fn columns(&self, bytes: &[u8]) -> Vec<Column> {
        self.layout
            .columns(bytes.len())
            .map(|place| Columns::new(self.layout).read(bytes, place))
            .collect()
    }

    /// The columns of a packet's payload, and its coefficients.
    fn split(&self, packet: &[u8]) -> (Vec<Column>, Vec<Column>) {
        let (payload, coefficients) = packet[HEADER..packet.len() - 8].split_at(self.piece_bytes);
        (self.columns(payload), self.columns(coefficients))
    }

    /// Each payload must be the sum of the pieces times its coefficients, and the coefficients of
    /// the packets that a decoder found useful must be invertible.
    fn check(&self, generation: &[u8], useful: &[Vec<u8>]) {
        let ring = *Columns::new(self.layout).ring();
        let mut padded = generation.to_vec();
        padded.resize(useful.len() * self.piece_bytes, 0);
        let pieces: Vec<_> =
            padded.chunks(self.piece_bytes).map(|piece| self.columns(piece)).collect();
        let (payloads, matrix): (Vec<_>, Vec<_>) =
            useful.iter().map(|packet| self.split(packet)).unzip();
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

/// A message through a lossy relay. Every back end must send the same packets.
#[derive(Arbitrary, Debug)]
pub struct Relay {
    prime: u8,
    lane: u8,
    pieces: u8,
    blocks: u8,
    len: u16,
    systematic: bool,
    seed: u64,
}

impl Case for Relay {
    fn check(&self) {
        let layout = Layout::new(
            [3, 3, 5, 11, 13][usize::from(self.prime % 5)],
            Lane::ALL[usize::from(self.lane % 4)],
            64,
        )
        .unwrap();
        let most_blocks = if self.blocks < 248 { 6 } else { 9000 / layout.block_bytes() };
        let (pieces, blocks) =
            (1 + usize::from(self.pieces % 40), 1 + usize::from(self.blocks) * 7 % most_blocks);
        let format =
            Format::with_ring(layout.prime(), layout.lane(), pieces, blocks * layout.block_bytes())
                .unwrap();
        let len = usize::from(self.len)
            % (3 * pieces * format.piece_bytes()).min(if blocks > 6 { 30_000 } else { 9000 });
        let message = random_bytes(&mut Rng::with_seed(self.seed), len);

        let mut runs = Backend::available().map(|backend| self.transfer(format, &message, backend));
        let useful = runs.next().unwrap();
        assert!(runs.all(|run| run == useful));
        let reference = Reference { layout, piece_bytes: format.piece_bytes() };
        let generations = message.chunks(pieces * format.piece_bytes()).chain([&[][..]]);
        generations
            .zip(&useful)
            .for_each(|(generation, useful)| reference.check(generation, useful));
    }
}

impl Relay {
    /// Returns the useful packets of each generation.
    fn transfer(&self, format: Format, message: &[u8], backend: Backend) -> Vec<Vec<Vec<u8>>> {
        let options =
            Options::seeded(self.seed).with_systematic(self.systematic).with_backend(backend);
        let rng = &mut Rng::with_seed(!self.seed);
        let (mut source, mut sink) = (
            Encoder::new(format, ID, message, options).unwrap(),
            Decoder::new(ID, options).unwrap(),
        );
        let (mut relay, mut packet) =
            (Recoder::new(ID, options.with_seed(rng.u64(..))).unwrap(), Vec::new());
        let (mut decoded, mut useful) =
            (vec![0; message.len()], vec![Vec::new(); source.generations() as usize]);
        for _ in 0..10_000 {
            let generation = rng.u32(..source.generations());
            source.packet(generation, &mut packet).unwrap();
            assert!(packet.len() <= format.packet_bytes());
            if rng.bool() {
                relay.receive(&packet).unwrap();
                relay.packet(generation, &mut packet).unwrap();
            }
            match sink.receive(&packet).unwrap() {
                Received::Redundant { .. } => continue,
                Received::Decoded { offset, bytes, .. } => {
                    decoded[offset as usize..][..bytes.len()].copy_from_slice(&bytes)
                }
                _ => {}
            }
            useful[generation as usize].push(packet.clone());
            assert_eq!(sink.rank(generation), useful[generation as usize].len());
            assert_eq!(sink.receive(&packet), Ok(Received::Redundant { generation }));
            if sink.is_complete() {
                assert!(decoded == message, "{backend}");
                return useful;
            }
        }
        panic!("{backend} never finished");
    }
}

/// Edited packets and arbitrary bytes. A refused one must leave its receivers as they were.
#[derive(Arbitrary, Debug)]
pub struct Forgery {
    packets: [Option<Edited>; 6],
    stray: Vec<u8>,
}

#[derive(Arbitrary, Debug)]
struct Edited {
    edits: [Option<(i8, u8)>; 2],
    len: Option<u8>,
    is_resealed: bool,
}

impl Case for Forgery {
    fn check(&self) {
        let (message, options) = (random_bytes(&mut Rng::with_seed(1), 500), Options::seeded(1));
        let mut source = Encoder::new(Format::new(4, 128).unwrap(), ID, &message, options).unwrap();
        let mut good = || {
            let mut packet = Vec::new();
            source.packet(0, &mut packet).unwrap();
            packet
        };
        let edit = |Edited { edits, len, is_resealed }: &Edited| {
            let whole = good();
            let mut packet = whole.clone();
            for &(at, byte) in edits.iter().flatten() {
                let at = isize::from(at / 4).rem_euclid(packet.len() as isize);
                packet[at as usize] = byte;
            }
            packet.resize(len.map_or(packet.len(), usize::from), 0);
            if *is_resealed {
                reseal(&mut packet);
            } else {
                assert_eq!(
                    Decoder::new(ID, options).unwrap().receive(&packet).is_ok(),
                    packet == whole
                );
            }
            packet
        };
        let suspects: Vec<_> =
            self.packets.iter().flatten().map(edit).chain([self.stray.clone()]).collect();

        let (mut gullible, mut relay, mut sink) = (
            Decoder::new(ID, options).unwrap(),
            Recoder::new(ID, options).unwrap(),
            Decoder::new(ID, options).unwrap(),
        );
        for packet in &suspects {
            if let Ok(kept) = relay.receive(packet) {
                assert_eq!(relay.packet(kept.generation, &mut Vec::new()).is_ok(), kept.rank > 0);
            }
            _ = gullible.receive(packet);
            if Decoder::new(ID, options).unwrap().receive(packet).is_err() {
                assert!(sink.receive(packet).is_err());
            }
        }
        let decoded =
            std::iter::repeat_with(|| sink.receive(&good()).unwrap()).find_map(|received| {
                match received {
                    Received::Decoded { bytes, .. } => Some(bytes),
                    _ => None,
                }
            });
        assert_eq!(decoded, Some(message));
    }
}
