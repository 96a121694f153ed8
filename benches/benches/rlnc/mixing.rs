//! The speed of making one mix at a source and at a relay, and of decoding nothing but mixes.

use std::hint::black_box;

use ring_bench::{Summary, binary_size, time};
use ring_net::Lane;
use ring_net::rlnc::Format;

use crate::libraries::{Library, Ours, Rlnc};
use crate::{SAMPLE, heading, median, message, race};

/// More packets than a generation's pieces, by so many that they always decode.
const SPARE: usize = 16;

type Mix<'a> = Box<dyn FnMut(&mut Vec<u8>) + 'a>;

/// A library, with a source and a relay that hold a whole generation.
struct Mixers<'a> {
    library: Box<dyn Library>,
    source: Mix<'a>,
    relay: Mix<'a>,
}

fn packets(pieces: usize, mix: &mut Mix<'_>) -> Vec<Vec<u8>> {
    let mut packets = vec![Vec::new(); pieces + SPARE];
    packets.iter_mut().for_each(mix);
    packets
}

impl<'a> Mixers<'a> {
    fn ours(format: Format, message: &'a [u8]) -> Self {
        let mut library = Ours::new(format, false);
        let (mut encoder, mut recoder) = (library.encoder(message), library.recoder());
        let mut source: Mix<'a> = Box::new(move |packet| encoder.packet(0, packet).unwrap());
        for mut packet in packets(format.pieces(), &mut source) {
            // This also clears the packets that wait to be passed on unmixed.
            recoder.receive(&packet).and_then(|_| recoder.packet(0, &mut packet)).unwrap();
        }
        let relay = Box::new(move |packet: &mut _| recoder.packet(0, packet).unwrap());
        Self { library: Box::new(library), source, relay }
    }

    fn rlnc(pieces: usize, piece_bytes: usize, message: &[u8]) -> Self {
        let (mut library, len) = (Rlnc::new(pieces, piece_bytes, false), pieces + piece_bytes);
        let encoder = library.encoder(message);
        let held = (0..pieces).flat_map(|_| encoder.code(&mut library.rng)).collect();
        let (mut recoder, mut rngs) =
            (library.recoder(held), (library.rng.clone(), library.rng.clone()));
        let source = Box::new(move |packet: &mut Vec<u8>| {
            packet.resize(len, 0);
            encoder.code_with_buf(&mut rngs.0, packet).unwrap();
        });
        let relay = Box::new(move |packet: &mut Vec<u8>| {
            packet.resize(len, 0);
            recoder.recode_with_buf(&mut rngs.1, packet).unwrap();
        });
        Self { library: Box::new(library), source, relay }
    }

    /// The message, and how many of the packets it took.
    fn decode(&mut self, packets: &[Vec<u8>]) -> (Vec<u8>, usize) {
        let mut packets_left = packets.iter().map(Vec::as_slice);
        (self.library.decode(&mut packets_left).unwrap(), packets.len() - packets_left.len())
    }

    fn seconds(&mut self, pieces: usize, message: &[u8]) -> [f64; 3] {
        let [coded, recoded] = [&mut self.source, &mut self.relay].map(|mix| packets(pieces, mix));
        assert!(self.decode(&coded).0 == message && self.decode(&recoded).0 == message);
        let packet = &mut Vec::new();
        [
            time(SAMPLE, || (self.source)(packet)),
            time(SAMPLE, || (self.relay)(packet)),
            time(SAMPLE, || _ = black_box(self.decode(&coded))),
        ]
    }
}

pub fn report_sizes() {
    heading(&[
        "Pieces",
        "Source GB/s",
        "÷ `rlnc`",
        "Relay GB/s",
        "÷ `rlnc`",
        "Decode GB/s",
        "÷ `rlnc`",
    ]);
    for (pieces, len) in [(16, 1280), (32, 1280), (128, 1280), (16, 32 << 10), (32, 32 << 10)] {
        let (message, format) = (&message(pieces, len), Format::compact(pieces, len).unwrap());
        let mut both = [Mixers::ours(format, message), Mixers::rlnc(pieces, len, message)];
        let cells =
            race(&mut both, message, |mixers| mixers.seconds(pieces, message)).map(|speeds| {
                format!(
                    "{:.1} | {}",
                    median(&speeds[0]),
                    Summary::of_ratios(&speeds[0], &speeds[1])
                )
            });
        println!("| {pieces} × {} | {} |", binary_size(len), cells.join(" | "));
    }
}

/// What each ring of format 1 costs, with 32 pieces of 1280 bytes.
pub fn report_rings() {
    const TRIALS: usize = 2000;
    heading(&["Ring", "Header bytes", "Extra packets", "Source GB/s", "Relay GB/s", "Decode GB/s"]);
    let rings = [
        (3, Lane::U8),
        (3, Lane::U16),
        (3, Lane::U32),
        (5, Lane::U8),
        (5, Lane::U16),
        (11, Lane::U8),
    ];
    let (message, formats) =
        (&message(32, 1280), rings.map(|(p, lane)| Format::with_ring(p, lane, 32, 1280).unwrap()));
    let mut all = formats.map(|format| Mixers::ours(format, message));
    let speeds = race(&mut all, message, |mixers| mixers.seconds(32, message));
    for (n, ((p, lane), mixers)) in rings.into_iter().zip(&mut all).enumerate() {
        let extra = |_| {
            let sent = packets(32, &mut mixers.source);
            mixers.decode(&sent).1 - 32
        };
        let extra = (0..TRIALS).map(extra).sum::<usize>() as f64 / TRIALS as f64;
        let speeds =
            speeds.each_ref().map(|speeds| format!("{:.2}", median(&speeds[n]))).join(" | ");
        let header = formats[n].packet_bytes() - 1280;
        println!("| p = {p}, u{} | {header} | {extra:.3} | {speeds} |", lane.bits());
    }
}
