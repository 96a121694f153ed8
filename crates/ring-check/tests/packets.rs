//! Packet format 1, and what receivers say about bad packets.

use fastrand::Rng;
use ring_check::{random_bytes, rlnc::reseal};
use ring_net::Lane;
use ring_net::rlnc::{Decoder, Encoder, Error, Format, Options, Received, Recoder};

fn packets(format: Format, id: u64, message: &[u8], generations: &[u32]) -> Vec<Vec<u8>> {
    let (mut encoder, mut packet) =
        (Encoder::new(format, id, message, Options::seeded(5)).unwrap(), Vec::new());
    generations
        .iter()
        .map(|&generation| {
            encoder.packet(generation, &mut packet).map(|()| packet.clone()).unwrap()
        })
        .collect()
}

#[test]
fn packets_of_version_1_decode() {
    let mut decoder = Decoder::new(0x0102_0304_0506_0708, Options::default()).unwrap();
    let mut results = include_bytes!("fixtures/packets-v1.bin")
        .chunks(178)
        .map(|packet| decoder.receive(packet).unwrap());
    let bytes = (0..300).map(|n| (n * 7 % 251) as u8).collect();
    assert_eq!(results.next(), Some(Received::Useful { generation: 0, rank: 1, needed: 3 }));
    assert_eq!(results.nth(1), Some(Received::Decoded { generation: 0, offset: 0, bytes }));
}

#[test]
fn bad_packets_are_named_and_change_nothing() {
    let (format, message) = (Format::new(2, 128).unwrap(), [9; 256]);
    let good = packets(format, 1, &message, &[0; 12]);
    let edited = |at: usize, byte: u8| [&good[1][..at], &[byte], &good[1][at + 1..]].concat();
    let mut beyond = edited(10, 1);
    reseal(&mut beyond, 1);
    let cases = [
        (Vec::new(), Error::NotAPacket),
        (b"GET / HTTP/1.1".to_vec(), Error::NotAPacket),
        (good[1][..20].to_vec(), Error::Length { expected: 38, actual: 20 }),
        (good[1][..100].to_vec(), Error::Length { expected: 174, actual: 100 }),
        (edited(2, 3), Error::Version { version: 3 }),
        (edited(3, 4), Error::Damaged),
        (edited(50, !good[1][50]), Error::Damaged),
        (beyond, Error::NoSuchGeneration { generation: 1, count: 1 }),
        (packets(format, 2, &message, &[0]).remove(0), Error::ForeignMessage { id: 2 }),
        (packets(format, 1, &message[1..], &[0]).remove(0), Error::ForeignFormat),
    ];
    let (mut decoder, mut relay) = (
        Decoder::new(1, Options::default()).unwrap(),
        Recoder::new(1, Options::default()).unwrap(),
    );
    assert_eq!(relay.packet(0, &mut Vec::new()), Err(Error::NothingHeld { generation: 0 }));
    decoder.receive(&good[0]).unwrap();
    relay.receive(&good[0]).unwrap();
    for (packet, error) in cases {
        assert_eq!(decoder.receive(&packet), Err(error.clone()));
        assert_eq!(relay.receive(&packet), Err(error));
    }
    assert_eq!(decoder.rank(0), 1);
    let decoded = Ok(Received::Decoded { generation: 0, offset: 0, bytes: message.into() });
    assert!(good.iter().any(|packet| decoder.receive(packet) == decoded) && decoder.is_complete());
}

#[test]
fn even_multiples_are_not_pivots() {
    let mut packet =
        packets(Format::with_ring(5, Lane::U8, 2, 256).unwrap(), 1, &[3; 512], &[0]).remove(0);
    packet[30..].iter_mut().for_each(|lane| *lane = lane.wrapping_mul(2));
    reseal(&mut packet, 1);
    assert_eq!(
        Decoder::new(1, Options::default()).unwrap().receive(&packet),
        Ok(Received::Redundant { generation: 0 })
    );
}

#[test]
fn open_generations_are_bounded() {
    let (mut options, sent) =
        (Options::default(), packets(Format::new(4, 128).unwrap(), 1, &[1; 2000], &[0, 1, 2]));
    options.max_open = 2.try_into().unwrap();
    let (mut decoder, mut relay) =
        (Decoder::new(1, options).unwrap(), Recoder::new(1, options).unwrap());
    sent[..2].iter().for_each(|packet| drop(decoder.receive(packet).unwrap()));
    assert_eq!(decoder.receive(&sent[2]), Err(Error::TooManyOpen { generation: 2, limit: 2 }));
    decoder.abandon(1);
    assert_eq!(
        decoder.receive(&sent[2]),
        Ok(Received::Useful { generation: 2, rank: 1, needed: 4 })
    );

    sent.iter().for_each(|packet| assert!(relay.receive(packet).unwrap().is_useful));
    assert_eq!(
        [0, 1, 2].map(|generation| relay.packet(generation, &mut Vec::new()).is_ok()),
        [false, true, true]
    );
}

#[test]
fn a_systematic_source_needs_no_extra_packet() {
    let (message, mut options) =
        (random_bytes(&mut Rng::with_seed(1), 16 * 256), Options::default());
    options.systematic = true;
    let mut encoder = Encoder::new(Format::new(16, 256).unwrap(), 1, &message, options).unwrap();
    let (mut decoder, mut packet) = (Decoder::new(1, options).unwrap(), Vec::new());
    for (n, piece) in message.chunks(256).enumerate() {
        encoder.packet(0, &mut packet).unwrap();
        assert_eq!(packet[30..][..256], *piece);
        let decoded = Received::Decoded { generation: 0, offset: 0, bytes: message.clone() };
        assert_eq!(decoder.receive(&packet).unwrap() == decoded, n == 15);
    }
}

#[test]
fn formats_fit_their_mtu_or_say_why_not() {
    for mtu in [294, 576, 1280, 1472, 9000, 65_507] {
        let format = Format::for_mtu(32, mtu).unwrap();
        assert!((mtu - 127..=mtu).contains(&packets(format, 1, &vec![0; 3 << 20], &[0])[0].len()));
    }
    assert_eq!(Format::for_mtu(32, 293), Err(Error::Mtu { mtu: 293, needed: 294 }));
    assert_eq!(Format::new(0, 128), Err(Error::GenerationSize { pieces: 0, max: 128 }));
    assert_eq!(
        Format::new(8, 1000),
        Err(Error::PieceSize { bytes: 1000, block: 128, max: 65_536 })
    );
    assert_eq!(Format::with_ring(7, Lane::U8, 8, 384), Err(Error::Prime { prime: 7 }));
}
