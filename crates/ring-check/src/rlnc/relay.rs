//! Messages through relays.

use arbitrary::Arbitrary;
use fastrand::Rng;
use ring_core::{Lane, Layout};
use ring_net::Backend;
use ring_net::rlnc::{Decoder, Encoder, Format, Options, Received, Recoder};

use super::reference::Reference;
use crate::{Case, random_bytes};

const ID: u64 = 7;

/// A message through lossy relays. Every back end must send the same packets.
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
        let reference = self.reference();
        let (layout, piece_bytes) = (reference.layout, reference.piece_bytes);
        let is_wide = reference.is_compact && piece_bytes < 60 && self.seed.is_multiple_of(4);
        let pieces = 1 + usize::from(self.pieces % if is_wide { 128 } else { 40 });
        let format = match reference.is_compact {
            true => Format::compact(pieces, piece_bytes),
            false => Format::with_ring(layout.prime(), layout.lane(), pieces, piece_bytes),
        };
        let (format, most) = (format.unwrap(), if self.blocks < 248 { 9000 } else { 30_000 });
        let len = usize::from(self.len) % (3 * pieces * piece_bytes).min(most);
        let message = random_bytes(&mut Rng::with_seed(self.seed), len);

        let mut runs = Backend::available().map(|backend| self.transfer(format, &message, backend));
        let useful = runs.next().unwrap();
        assert!(runs.all(|run| run == useful));
        let generations = message.chunks(pieces * format.piece_bytes()).chain([&[][..]]);
        generations
            .zip(&useful)
            .for_each(|(generation, useful)| reference.check(generation, useful));
    }
}

impl Relay {
    fn reference(&self) -> Reference {
        let (blocks, is_long) = (usize::from(self.blocks), self.blocks >= 248);
        let Some(&prime) = [3, 3, 5, 11, 13].get(usize::from(self.prime % 10)) else {
            let most = if is_long { 1000 } else { [14, 250][usize::from(self.lane % 2)] };
            let layout = Layout::new(3, Lane::U16, 64).unwrap();
            return Reference {
                layout,
                piece_bytes: 4 + 4 * (blocks * 7 / 3 % most),
                is_compact: true,
            };
        };
        let layout = Layout::new(prime, Lane::ALL[usize::from(self.lane % 4)], 64).unwrap();
        let most = if is_long { 9000 / layout.block_bytes() } else { 6 };
        let piece_bytes = (1 + blocks * 7 % most) * layout.block_bytes();
        Reference { layout, piece_bytes, is_compact: false }
    }

    /// Returns the useful packets of each generation.
    fn transfer(&self, format: Format, message: &[u8], backend: Backend) -> Vec<Vec<Vec<u8>>> {
        let options =
            Options::seeded(self.seed).with_systematic(self.systematic).with_backend(backend);
        let rng = &mut Rng::with_seed(!self.seed);
        let (mut source, mut sink) = (
            Encoder::new(format, ID, message, options).unwrap(),
            Decoder::new(ID, options).unwrap(),
        );
        let mut relays =
            [(); 2].map(|()| Recoder::new(ID, options.with_seed(rng.u64(..))).unwrap());
        let mut packet = Vec::new();
        let (mut decoded, mut useful) =
            (vec![0; message.len()], vec![Vec::new(); source.generations() as usize]);
        for _ in 0..10_000 {
            let generation = rng.u32(..source.generations());
            source.packet(generation, &mut packet).unwrap();
            for relay in &mut relays[..rng.usize(..3)] {
                relay.receive(&packet).unwrap();
                // Only the last of these arrives.
                (0..rng.u8(1..3)).for_each(|_| relay.packet(generation, &mut packet).unwrap());
            }
            assert!(packet.len() <= format.packet_bytes());
            let received = sink.receive(&packet).unwrap();
            for (offset, piece) in sink.plain_pieces(generation) {
                let rest = &message[offset as usize..];
                assert!(piece == &rest[..rest.len().min(format.piece_bytes())], "{backend}");
            }
            match received {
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
