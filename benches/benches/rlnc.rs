//! Random linear network coding beside the `rlnc` crate, as Markdown tables.

use std::time::Duration;

use rand::rngs::SmallRng;
use rand::{Rng, RngCore, SeedableRng};
use ring_bench::{Cpu, Summary, binary_size, time};
use ring_net::Lane;
use ring_net::rlnc::{Decoder, Encoder, Format, Options, Received, Recoder};

const ROUNDS: usize = 15;
const SAMPLE: Duration = Duration::from_millis(3);

/// One generation in one library. Packets go into a reused buffer.
trait Library {
    fn encode(&mut self, packet: &mut Vec<u8>);
    /// Mixes a full generation.
    fn recode(&mut self, packet: &mut Vec<u8>);
    /// The message, and how many of the packets it took.
    fn decode(&self, packets: &[Vec<u8>]) -> (Vec<u8>, usize);
}

struct Ours<'a>(Encoder<'a>, Recoder);

impl<'a> Ours<'a> {
    fn new(format: Format, message: &'a [u8]) -> Self {
        let mut ours = Self(
            Encoder::new(format, 1, message, Options::seeded(1)).unwrap(),
            Recoder::new(1, Options::seeded(2)).unwrap(),
        );
        packets(format.pieces(), |packet| ours.encode(packet))
            .iter()
            .for_each(|packet| _ = ours.1.receive(packet).unwrap());
        ours
    }
}

impl Library for Ours<'_> {
    fn encode(&mut self, packet: &mut Vec<u8>) {
        self.0.packet(0, packet).unwrap();
    }

    fn recode(&mut self, packet: &mut Vec<u8>) {
        self.1.packet(0, packet).unwrap();
    }

    fn decode(&self, packets: &[Vec<u8>]) -> (Vec<u8>, usize) {
        let mut decoder = Decoder::new(1, Options::default()).unwrap();
        let decoded = |(n, packet): (usize, &Vec<u8>)| match decoder.receive(packet).unwrap() {
            Received::Decoded { bytes, .. } => Some((bytes, n + 1)),
            _ => None,
        };
        packets.iter().enumerate().find_map(decoded).unwrap()
    }
}

/// With the quickest generator of `rand`, as ours is not cryptographic either.
struct Peer(rlnc::full::Encoder, rlnc::full::Recoder, SmallRng);

impl Peer {
    fn new(pieces: usize, message: &[u8]) -> Self {
        let (encoder, mut rng) = (
            rlnc::full::Encoder::new(message.to_vec(), pieces).unwrap(),
            SmallRng::seed_from_u64(1),
        );
        let held = (0..pieces).flat_map(|_| encoder.code(&mut rng)).collect();
        let recoder =
            rlnc::full::Recoder::new(held, encoder.get_full_coded_piece_byte_len(), pieces)
                .unwrap();
        Self(encoder, recoder, rng)
    }
}

impl Library for Peer {
    fn encode(&mut self, packet: &mut Vec<u8>) {
        packet.resize(self.0.get_full_coded_piece_byte_len(), 0);
        self.0.code_with_buf(&mut self.2, packet).unwrap();
    }

    fn recode(&mut self, packet: &mut Vec<u8>) {
        packet.resize(self.0.get_full_coded_piece_byte_len(), 0);
        self.1.recode_with_buf(&mut self.2, packet).unwrap();
    }

    fn decode(&self, packets: &[Vec<u8>]) -> (Vec<u8>, usize) {
        let mut decoder =
            rlnc::full::Decoder::new(self.0.get_piece_byte_len(), self.0.get_piece_count())
                .unwrap();
        let last = packets
            .iter()
            .position(|packet| decoder.decode(packet).is_ok() && decoder.is_already_decoded());
        (decoder.get_decoded_data().unwrap(), last.unwrap() + 1)
    }
}

/// Ample packets to decode a generation.
fn packets(pieces: usize, mut make: impl FnMut(&mut Vec<u8>)) -> Vec<Vec<u8>> {
    let mut packets = vec![Vec::new(); pieces + 14];
    packets.iter_mut().for_each(&mut make);
    packets
}

/// One byte short of whole pieces, because `rlnc` appends a marker.
fn message(pieces: usize, piece_bytes: usize) -> Vec<u8> {
    let mut message = vec![0; pieces * piece_bytes - 1];
    SmallRng::seed_from_u64(2).fill_bytes(&mut message);
    message
}

/// For encoding, recoding and decoding: each library's GB/s of the generation, in each round.
fn race(libraries: &mut [&mut dyn Library], pieces: usize, message: &[u8]) -> [Vec<Vec<f64>>; 3] {
    let mut speeds = [(); 3].map(|()| vec![Vec::new(); libraries.len()]);
    for _ in 0..ROUNDS {
        for (n, library) in libraries.iter_mut().enumerate() {
            let (coded, recoded) = (
                packets(pieces, |packet| library.encode(packet)),
                packets(pieces, |packet| library.recode(packet)),
            );
            assert!(library.decode(&coded).0 == message && library.decode(&recoded).0 == message);
            let mut packet = Vec::new();
            let seconds = [
                time(SAMPLE, || library.encode(&mut packet)),
                time(SAMPLE, || library.recode(&mut packet)),
                time(SAMPLE, || assert_eq!(library.decode(&coded).0.len(), message.len())),
            ];
            speeds
                .iter_mut()
                .zip(seconds)
                .for_each(|(speeds, seconds)| speeds[n].push(message.len() as f64 / 1e9 / seconds));
        }
    }
    speeds
}

fn median(samples: &[f64]) -> f64 {
    Summary::of(samples.iter().copied()).median
}

fn speeds() {
    println!(
        "\n| Pieces | Encode GB/s | ÷ rlnc | Recode GB/s | ÷ rlnc | Decode GB/s | ÷ rlnc |\n|---|---|---|---|---|---|---|"
    );
    for (pieces, len) in [(16, 1280), (32, 1280), (16, 32 << 10), (32, 32 << 10)] {
        let message = message(pieces, len);
        let (ours, peer) = (
            &mut Ours::new(Format::new(pieces, len).unwrap(), &message),
            &mut Peer::new(pieces, &message),
        );
        let cells = race(&mut [ours, peer], pieces, &message).map(|speeds| {
            let ratio = Summary::of_ratios(&speeds[0], &speeds[1]);
            format!("{:.1} | {ratio}", median(&speeds[0]))
        });
        println!("| {pieces} × {} | {} |", binary_size(len), cells.join(" | "));
    }
}

/// What each ring costs, in speed and on the wire.
fn rings() {
    const TRIALS: usize = 2000;
    println!(
        "\n| Ring | Pieces of 1280 B | Header bytes | Extra packets | On the wire | Encode GB/s | Recode GB/s | Decode GB/s |\n|---|---|---|---|---|---|---|---|"
    );
    for pieces in [16, 32] {
        let message = message(pieces, 1280);
        let rings = [
            (3, Lane::U8),
            (3, Lane::U16),
            (3, Lane::U32),
            (5, Lane::U8),
            (5, Lane::U16),
            (11, Lane::U8),
        ];
        let mut ours = rings.map(|(p, lane)| {
            Ours::new(Format::with_ring(p, lane, pieces, 1280).unwrap(), &message)
        });
        let mut peer = Peer::new(pieces, &message);
        let mut libraries: Vec<&mut dyn Library> =
            ours.iter_mut().map(|ours| ours as _).chain([&mut peer as _]).collect();
        let speeds = race(&mut libraries, pieces, &message);
        let names = rings
            .iter()
            .map(|(p, lane)| format!("p = {p}, u{}", lane.bits()))
            .chain(["rlnc".into()]);
        for (n, (name, library)) in names.zip(libraries).enumerate() {
            let mut sent = || packets(pieces, |packet| library.encode(packet));
            let size = sent()[0].len();
            let trial = |_| {
                let sent = packets(pieces, |packet| library.encode(packet));
                library.decode(&sent).1
            };
            let needed = (0..TRIALS).map(trial).sum::<usize>() as f64 / TRIALS as f64;
            let (extra, wire) = (
                needed - pieces as f64,
                100.0 * (needed * size as f64 / message.len() as f64 - 1.0),
            );
            let speeds = speeds.each_ref().map(|speeds| format!("{:.1}", median(&speeds[n])));
            println!(
                "| {name} | {pieces} | {} | {extra:.3} | +{wire:.1}% | {} |",
                size - 1280,
                speeds.join(" | ")
            );
        }
    }
}

/// In each time slot every node sends one packet over a hop that loses some.
fn slots_to_deliver(message: &[u8], loss: f64, recodes: bool, rng: &mut SmallRng) -> usize {
    let mut options = || Options::seeded(rng.next_u64());
    let mut source = Encoder::new(Format::new(32, 128).unwrap(), 1, message, options()).unwrap();
    let (mut relays, mut sink) = (
        [(); 2].map(|()| Recoder::new(1, options()).unwrap()),
        Decoder::new(1, options()).unwrap(),
    );
    let mut packet = Vec::new();
    let mut is_delivered = || {
        source.packet(0, &mut packet).unwrap();
        let mut arrives = !rng.random_bool(loss);
        for relay in &mut relays {
            if arrives {
                relay.receive(&packet).unwrap();
            }
            let is_sent = if recodes { relay.packet(0, &mut packet).is_ok() } else { arrives };
            arrives = is_sent && !rng.random_bool(loss);
        }
        let Some(Received::Decoded { bytes, .. }) = arrives.then(|| sink.receive(&packet).unwrap())
        else {
            return false;
        };
        assert!(bytes == message);
        true
    };
    (1..).find(|_| is_delivered()).unwrap()
}

fn three_hops() {
    const TRIALS: usize = 500;
    println!(
        "\n| Loss on each of three hops | Pieces per slot, forwarding | Recoding | Gain |\n|---|---|---|---|"
    );
    let (message, rng) = (message(32, 128), &mut SmallRng::seed_from_u64(3));
    for loss in [0.0, 0.05, 0.1, 0.2, 0.3, 0.5] {
        let [forwarding, recoding] = [false, true].map(|recodes| {
            (32 * TRIALS) as f64
                / (0..TRIALS).map(|_| slots_to_deliver(&message, loss, recodes, rng)).sum::<usize>()
                    as f64
        });
        println!(
            "| {:.0}% | {forwarding:.2} | {recoding:.2} | {:.2}× |",
            100.0 * loss,
            recoding / forwarding
        );
    }
}

fn main() {
    println!("{}", Cpu::detect().name);
    speeds();
    rings();
    three_hops();
}
