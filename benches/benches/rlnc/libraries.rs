//! One generation in each library, used in its fastest way.

use rand::rngs::SmallRng;
use rand::{RngCore, SeedableRng};
use raptorq::{
    EncodingPacket, ObjectTransmissionInformation, SourceBlockDecoder, SourceBlockEncoder,
    SourceBlockEncodingPlan,
};
use reed_solomon_simd::{ReedSolomonDecoder, ReedSolomonEncoder};
use ring_net::rlnc::{Decoder, Encoder, Format, Options, Received, Recoder};

pub trait Library {
    /// Starts on a message, and overwrites `packets` with the first that it would send.
    fn send(&mut self, message: &[u8], packets: &mut [Vec<u8>]);
    /// Takes packets until it has the message, which may have padding after it.
    fn decode(&mut self, packets: &mut dyn Iterator<Item = &[u8]>) -> Option<Vec<u8>>;
    /// What a relay sends in each time slot, given what arrived in it, if the library can recode.
    /// Unless it `fills_gaps`, it is silent when nothing arrived.
    fn relay(&mut self, _arrivals: &[Option<&[u8]>], _fills_gaps: bool) -> Option<Vec<Vec<u8>>> {
        None
    }
}

pub struct Ours {
    format: Format,
    options: Options,
    rng: SmallRng,
}

impl Ours {
    pub fn new(format: Format, is_systematic: bool) -> Self {
        let options = Options::default().with_systematic(is_systematic);
        Self { format, options, rng: SmallRng::seed_from_u64(1) }
    }

    pub fn encoder<'a>(&mut self, message: &'a [u8]) -> Encoder<'a> {
        Encoder::new(self.format, 1, message, self.options.with_seed(self.rng.next_u64())).unwrap()
    }

    pub fn recoder(&mut self) -> Recoder {
        Recoder::new(1, self.options.with_seed(self.rng.next_u64())).unwrap()
    }
}

impl Library for Ours {
    fn send(&mut self, message: &[u8], packets: &mut [Vec<u8>]) {
        let mut encoder = self.encoder(message);
        packets.iter_mut().for_each(|packet| encoder.packet(0, packet).unwrap());
    }

    fn decode(&mut self, mut packets: &mut dyn Iterator<Item = &[u8]>) -> Option<Vec<u8>> {
        let mut decoder = Decoder::new(1, self.options).unwrap();
        (&mut packets).find_map(|packet| match decoder.receive(packet).unwrap() {
            Received::Decoded { bytes, .. } => Some(bytes),
            _ => None,
        })
    }

    fn relay(&mut self, arrivals: &[Option<&[u8]>], fills_gaps: bool) -> Option<Vec<Vec<u8>>> {
        let mut recoder = self.recoder();
        let slot = |arrival: &Option<&[u8]>| {
            let mut packet = Vec::new();
            let has_arrived = arrival.map(|packet| recoder.receive(packet).unwrap()).is_some();
            ((has_arrived || fills_gaps) && recoder.packet(0, &mut packet).is_ok())
                .then_some(packet)
        };
        Some(arrivals.iter().filter_map(slot).collect())
    }
}

/// With the quickest generator of `rand`, as ours is not cryptographic either. The crate has no
/// systematic mode, but its decoder takes plain pieces that are labelled as mixes.
pub struct Rlnc {
    pieces: usize,
    piece_bytes: usize,
    is_systematic: bool,
    pub rng: SmallRng,
}

impl Rlnc {
    pub fn new(pieces: usize, piece_bytes: usize, is_systematic: bool) -> Self {
        Self { pieces, piece_bytes, is_systematic, rng: SmallRng::seed_from_u64(1) }
    }

    pub fn encoder(&self, message: &[u8]) -> rlnc::full::Encoder {
        // With room for its marker, the copy need not move again.
        let mut copy = Vec::with_capacity(self.pieces * self.piece_bytes);
        copy.extend_from_slice(message);
        rlnc::full::Encoder::new(copy, self.pieces).unwrap()
    }

    pub fn recoder(&self, held: Vec<u8>) -> rlnc::full::Recoder {
        rlnc::full::Recoder::new(held, self.pieces + self.piece_bytes, self.pieces).unwrap()
    }
}

impl Library for Rlnc {
    fn send(&mut self, message: &[u8], packets: &mut [Vec<u8>]) {
        const MARKER: u8 = 0x81;
        let encoder = self.encoder(message);
        let mut plain = message.chunks(self.piece_bytes).filter(|_| self.is_systematic);
        for (n, packet) in packets.iter_mut().enumerate() {
            if let Some(piece) = plain.next() {
                packet.clear();
                packet.extend((0..self.pieces).map(|other| u8::from(other == n)));
                packet.extend_from_slice(piece);
                packet.resize(self.pieces + self.piece_bytes, MARKER);
            } else {
                packet.resize(self.pieces + self.piece_bytes, 0);
                encoder.code_with_buf(&mut self.rng, packet).unwrap();
            }
        }
    }

    fn decode(&mut self, mut packets: &mut dyn Iterator<Item = &[u8]>) -> Option<Vec<u8>> {
        let mut decoder = rlnc::full::Decoder::new(self.piece_bytes, self.pieces).unwrap();
        (&mut packets)
            .find(|packet| decoder.decode(packet).is_ok() && decoder.is_already_decoded())?;
        decoder.get_decoded_data().ok()
    }

    fn relay(&mut self, arrivals: &[Option<&[u8]>], fills_gaps: bool) -> Option<Vec<Vec<u8>>> {
        let mut held = Vec::new();
        let slot = |arrival: &Option<&[u8]>| {
            held.extend_from_slice(arrival.unwrap_or_default());
            let sends = (arrival.is_some() || fills_gaps) && !held.is_empty();
            sends.then(|| self.recoder(held.clone()).recode(&mut self.rng))
        };
        Some(arrivals.iter().filter_map(slot).collect())
    }
}

/// One source block, with the plan for its size made beforehand.
pub struct RaptorQ {
    config: ObjectTransmissionInformation,
    plan: SourceBlockEncodingPlan,
    padded: Vec<u8>,
}

impl RaptorQ {
    pub fn new(pieces: usize, piece_bytes: usize, message: &[u8]) -> Self {
        let mut padded = message.to_vec();
        padded.resize(pieces * piece_bytes, 0);
        let config =
            ObjectTransmissionInformation::new(padded.len() as u64, piece_bytes as u16, 1, 1, 8);
        Self { config, plan: SourceBlockEncodingPlan::generate(pieces as u16), padded }
    }
}

impl Library for RaptorQ {
    fn send(&mut self, _: &[u8], packets: &mut [Vec<u8>]) {
        let encoder =
            SourceBlockEncoder::with_encoding_plan(0, &self.config, &self.padded, &self.plan);
        let plain = encoder.source_packets();
        let spare = encoder.repair_packets(0, (packets.len() - plain.len()) as u32);
        for (packet, made) in packets.iter_mut().zip(plain.iter().chain(&spare)) {
            packet.clear();
            packet.extend(made.payload_id().serialize());
            packet.extend_from_slice(made.data());
        }
    }

    fn decode(&mut self, mut packets: &mut dyn Iterator<Item = &[u8]>) -> Option<Vec<u8>> {
        let mut decoder = SourceBlockDecoder::new(0, &self.config, self.padded.len() as u64);
        (&mut packets).find_map(|packet| decoder.decode([EncodingPacket::deserialize(packet)]))
    }
}

/// It has no packets of its own, so each gets the least that it needs: one byte for its index.
pub struct ReedSolomon {
    pieces: usize,
    piece_bytes: usize,
    spare: usize,
    padded: Vec<u8>,
    encoder: ReedSolomonEncoder,
    decoder: ReedSolomonDecoder,
}

impl ReedSolomon {
    pub fn new(pieces: usize, piece_bytes: usize, message: &[u8]) -> Self {
        let mut padded = message.to_vec();
        padded.resize(pieces * piece_bytes, 0);
        let encoder = ReedSolomonEncoder::new(pieces, 1, piece_bytes).unwrap();
        let decoder = ReedSolomonDecoder::new(pieces, 1, piece_bytes).unwrap();
        Self { pieces, piece_bytes, spare: 1, padded, encoder, decoder }
    }
}

impl Library for ReedSolomon {
    fn send(&mut self, _: &[u8], packets: &mut [Vec<u8>]) {
        self.spare = packets.len() - self.pieces;
        self.encoder.reset(self.pieces, self.spare, self.piece_bytes).unwrap();
        let plain = self.padded.chunks(self.piece_bytes);
        plain.clone().for_each(|piece| self.encoder.add_original_shard(piece).unwrap());
        let result = self.encoder.encode().unwrap();
        for ((packet, shard), index) in
            packets.iter_mut().zip(plain.chain(result.recovery_iter())).zip(0..)
        {
            packet.clear();
            packet.push(index);
            packet.extend_from_slice(shard);
        }
    }

    fn decode(&mut self, packets: &mut dyn Iterator<Item = &[u8]>) -> Option<Vec<u8>> {
        let (len, mut message) = (self.piece_bytes, vec![0; self.padded.len()]);
        self.decoder.reset(self.pieces, self.spare, len).unwrap();
        for packet in packets.take(self.pieces) {
            let (index, shard) = (usize::from(packet[0]), &packet[1..]);
            if let Some(index) = index.checked_sub(self.pieces) {
                self.decoder.add_recovery_shard(index, shard).unwrap();
            } else {
                self.decoder.add_original_shard(index, shard).unwrap();
                message[index * len..][..len].copy_from_slice(shard);
            }
        }
        for (index, shard) in self.decoder.decode().ok()?.restored_original_iter() {
            message[index * len..][..len].copy_from_slice(shard);
        }
        Some(message)
    }
}
