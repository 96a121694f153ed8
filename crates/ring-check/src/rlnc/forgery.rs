//! What receivers do with packets that no encoder made.

use arbitrary::Arbitrary;
use fastrand::Rng;
use ring_net::rlnc::{Decoder, Encoder, Format, Options, Received, Recoder};
use twox_hash::XxHash3_64;

use crate::{Case, random_bytes};

const ID: u64 = 7;

/// Mends the checksum of an edited packet of message `id`.
pub fn reseal(packet: &mut [u8], id: u64) {
    if let Some((checked, checksum)) = packet.split_last_chunk_mut() {
        let seed = if checked.get(2) == Some(&2) { id } else { 0 };
        *checksum = XxHash3_64::oneshot_with_seed(seed, checked).to_le_bytes();
    }
}

/// Edited packets and arbitrary bytes. A refused one must leave its receivers as they were.
#[derive(Arbitrary, Debug)]
pub struct Forgery {
    is_compact: bool,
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
        let format = if self.is_compact { Format::compact(5, 100) } else { Format::new(4, 128) };
        let format = format.unwrap();
        let mut source = Encoder::new(format, ID, &message, options).unwrap();
        let (mut mixer, mut turn) = (Recoder::new(ID, options).unwrap(), 0);
        // Plain pieces, a source's mixes and a relay's all come early.
        let mut good = || {
            let mut packet = Vec::new();
            for _ in 0..2 {
                source.packet(0, &mut packet).unwrap();
                mixer.receive(&packet).unwrap();
            }
            turn += 1;
            if turn % 2 == 0 {
                (0..5).for_each(|_| mixer.packet(0, &mut packet).unwrap());
            }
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
                reseal(&mut packet, ID);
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
                for _ in 0..2 {
                    let mut sent = Vec::new();
                    assert_eq!(relay.packet(kept.generation, &mut sent).is_ok(), kept.rank > 0);
                    assert_eq!(
                        Decoder::new(ID, options).unwrap().receive(&sent).is_ok(),
                        kept.rank > 0
                    );
                }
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
