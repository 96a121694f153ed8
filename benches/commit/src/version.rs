//! One version of the library. This file is compiled twice, with other crates as `codec` and `net`.

use std::error::Error;
use std::hint::black_box;

use ring_bench::{Coder, Stripe};

use super::net::rlnc::{Decoder, Encoder, Format, Options, Received, Recoder};
use super::{NAME, codec};
use crate::{Job, Setting};

struct Erasure(codec::Codec, Option<codec::Plan>);

fn build(setting: &Setting) -> Result<codec::Codec, Box<dyn Error>> {
    let builder = codec::Codec::builder(setting.code.0, setting.code.1)
        .backend(setting.backend.name().parse()?)
        .lane(codec::Lane::from_bits(setting.lane)?)
        .packet_bytes(setting.packet);
    Ok(setting.prime.into_iter().fold(builder, codec::Builder::prime).build()?)
}

pub fn coder(setting: &Setting) -> Result<Box<dyn Coder>, Box<dyn Error>> {
    Ok(Box::new(Erasure(build(setting)?, None)))
}

pub fn planner(setting: &Setting, present: Vec<bool>) -> Result<Job<'static>, Box<dyn Error>> {
    let (codec, wanted) = (build(setting)?, vec![true; present.len()]);
    Ok(Box::new(move || drop(black_box(codec.plan(&present, &wanted).unwrap()))))
}

impl Coder for Erasure {
    fn name(&self) -> String {
        NAME.into()
    }

    fn encode(&mut self, stripe: &mut Stripe) {
        let (data, parity) = stripe.halves();
        self.0.encode(data, parity).unwrap();
    }

    fn plan(&mut self, stripe: &Stripe, lost: &[usize]) {
        let present: Vec<_> = (0..stripe.shards.len()).map(|j| !lost.contains(&j)).collect();
        self.1 = self.0.plan(&present, &vec![true; present.len()]).ok();
    }

    fn rebuild(&mut self, stripe: &mut Stripe) {
        self.1.as_ref().unwrap().reconstruct(&mut stripe.shards).unwrap();
    }
}

/// Encoding, recoding and decoding one generation. Decoding checks what the other two make.
pub fn network_jobs<'a>(
    backend: &str,
    pieces: usize,
    message: &'a [u8],
) -> Result<[Job<'a>; 3], Box<dyn Error>> {
    let (format, mut options) = (Format::new(pieces, message.len() / pieces)?, Options::seeded(1));
    options.backend = backend.parse()?;
    let (mut encoder, mut recoder) =
        (Encoder::new(format, 1, message, options)?, Recoder::new(1, options)?);
    let mut packets = vec![Vec::new(); pieces + 14];
    for packet in &mut packets {
        encoder.packet(0, packet)?;
        recoder.receive(packet)?;
    }
    packets.iter_mut().try_for_each(|packet| recoder.packet(0, packet).map(drop))?;
    let decode = move || {
        let mut decoder = Decoder::new(1, options).unwrap();
        let decoded = packets.iter().find_map(|packet| match decoder.receive(packet).unwrap() {
            Received::Decoded { bytes, .. } => Some(bytes),
            _ => None,
        });
        assert!(decoded.is_some_and(|bytes| bytes == message), "{NAME} decoded wrong bytes");
    };
    let (mut coded, mut recoded) = (Vec::new(), Vec::new());
    Ok([
        Box::new(move || encoder.packet(0, &mut coded).unwrap()),
        Box::new(move || recoder.packet(0, &mut recoded).unwrap()),
        Box::new(decode),
    ])
}
