//! One generation over links that lose a tenth of their packets: bytes on the wire, and speed.

use std::hint::black_box;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use ring_bench::{Summary, time};
use ring_net::rlnc::Format;

use crate::libraries::{Library, Ours, RaptorQ, ReedSolomon, Rlnc};
use crate::{SAMPLE, heading, median, message, race};

const PIECES: usize = 32;
const PIECE_BYTES: usize = 1280;
const LOSS: f64 = 0.1;
const TRIALS: usize = 2000;
/// How many packets a timed sender makes. That is enough in 98 of 100 trials.
const TIMED_PACKETS: usize = 40;

fn arrivals<'a>(packets: &'a [Vec<u8>], rng: &mut SmallRng) -> Vec<Option<&'a [u8]>> {
    packets.iter().map(|packet| (!rng.random_bool(LOSS)).then_some(&packet[..])).collect()
}

/// The bytes that a sink receives until it decodes, over the message. A relay may fill gaps or not.
fn overhead(library: &mut dyn Library, message: &[u8], relay: Option<bool>) -> Option<String> {
    let (rng, mut received) = (&mut SmallRng::seed_from_u64(3), 0);
    for _ in 0..TRIALS {
        let mut packets = vec![Vec::new(); 80];
        library.send(message, &mut packets);
        if let Some(fills_gaps) = relay {
            packets = library.relay(&arrivals(&packets, rng), fills_gaps)?;
        }
        let arrived = arrivals(&packets, rng).into_iter().flatten();
        let decoded = library.decode(&mut arrived.inspect(|packet| received += packet.len()));
        assert!(decoded.unwrap().starts_with(message));
    }
    Some(format!("+{:.1}%", 100.0 * (received as f64 / (TRIALS * message.len()) as f64 - 1.0)))
}

/// The seconds to send and to decode. Each library meets the same losses, a new pattern each time.
fn seconds(library: &mut dyn Library, message: &[u8]) -> [f64; 2] {
    let (mut packets, rng) = (vec![Vec::new(); TIMED_PACKETS], &mut SmallRng::seed_from_u64(4));
    let sending = time(SAMPLE, || library.send(message, &mut packets));
    let mut patterns: Vec<_> = (0..32).map(|_| arrivals(&packets, rng)).collect();
    let mut decode =
        |pattern: &[Option<&[u8]>]| library.decode(&mut pattern.iter().flatten().copied());
    patterns.retain(|pattern| {
        decode(pattern).inspect(|bytes| assert!(bytes.starts_with(message))).is_some()
    });
    let decoding =
        time(SAMPLE, || patterns.iter().for_each(|pattern| _ = black_box(decode(pattern))));
    [sending, decoding / patterns.len() as f64]
}

pub fn report() {
    let message = &message(PIECES, PIECE_BYTES);
    let [compact, full] =
        [Format::compact, Format::new].map(|new| new(PIECES, PIECE_BYTES).unwrap());
    let mut libraries: [(_, Box<dyn Library>); 7] = [
        ("Format 2", Box::new(Ours::new(compact, true))),
        ("Format 2, only mixes", Box::new(Ours::new(compact, false))),
        ("Format 1, only mixes", Box::new(Ours::new(full, false))),
        ("`rlnc`", Box::new(Rlnc::new(PIECES, PIECE_BYTES, false))),
        ("`rlnc`, plain pieces first", Box::new(Rlnc::new(PIECES, PIECE_BYTES, true))),
        ("`raptorq`", Box::new(RaptorQ::new(PIECES, PIECE_BYTES, message))),
        ("`reed-solomon-simd`", Box::new(ReedSolomon::new(PIECES, PIECE_BYTES, message))),
    ];
    let speeds = race(&mut libraries, message, |(_, library)| seconds(&mut **library, message));
    let wire = ["Library", "One hop", "Relay", "Busy relay"];
    heading(&[wire, ["Send GB/s", "Format 2 ÷ it", "Decode GB/s", "Format 2 ÷ it"]].concat());
    for (n, (name, library)) in libraries.iter_mut().enumerate() {
        let wire = [None, Some(false), Some(true)]
            .map(|relay| overhead(&mut **library, message, relay).unwrap_or("–".into()));
        let speeds = speeds.each_ref().map(|speeds| {
            let ratio = Summary::of_ratios(&speeds[0], &speeds[n]);
            format!(
                "{:.2} | {}",
                median(&speeds[n]),
                if n == 0 { "–".into() } else { ratio.to_string() }
            )
        });
        println!("| {name} | {} | {} |", wire.join(" | "), speeds.join(" | "));
    }
}
