//! Packet format 2: its bytes, its size on the wire, and what receivers say about bad packets.

use fastrand::Rng;
use ring_check::{random_bytes, rlnc::reseal};
use ring_net::rlnc::{Decoder, Encoder, Error, Format, Options, Received, Recoder};

const ID: u64 = 0x0102_0304_0506_0708;

fn source(format: Format, message: &[u8], options: Options) -> impl FnMut() -> Vec<u8> {
    let mut encoder = Encoder::new(format, ID, message, options).unwrap();
    move || {
        let mut packet = Vec::new();
        encoder.packet(0, &mut packet).unwrap();
        packet
    }
}

fn next(relay: &mut Recoder) -> Vec<u8> {
    let mut packet = Vec::new();
    relay.packet(0, &mut packet).unwrap();
    packet
}

fn receivers() -> (Decoder, Recoder) {
    (Decoder::new(ID, Options::default()).unwrap(), Recoder::new(ID, Options::seeded(2)).unwrap())
}

#[test]
fn packets_of_version_2_decode() {
    // Each packet follows a byte with its length.
    let mut rest = &include_bytes!("fixtures/packets-v2.bin")[..];
    let (mut sink, mut message) = (receivers().0, vec![0; 1001]);
    while let Some(&len) = rest.split_off_first() {
        let received = sink.receive(rest.split_off(..len.into()).unwrap()).unwrap();
        if let Received::Decoded { offset, bytes, .. } = received {
            message[offset as usize..][..bytes.len()].copy_from_slice(&bytes);
        }
    }
    assert!(sink.is_complete());
    assert!(message.into_iter().eq((0..1001).map(|n| (n * 7 % 251) as u8)));
}

#[test]
fn plain_pieces_come_first_unless_refused() {
    let (format, message) = (Format::compact(3, 8).unwrap(), b"abcdefghijklmnopq");
    let mut send = source(format, message, Options::default());
    for (n, piece) in [b"abcdefgh", b"ijklmnop", b"q\0\0\0\0\0\0\0"].into_iter().enumerate() {
        assert_eq!(send()[..15], [&b"RN\x02\x03\x00\x11"[..], &[n as u8], piece].concat());
    }
    assert_eq!(send()[6], 128);
    assert_eq!(source(format, message, Options::default().with_systematic(false))()[6], 128);
}

#[test]
fn a_relay_passes_on_each_useful_packet_and_then_mixes() {
    let message = random_bytes(&mut Rng::with_seed(1), 400);
    let mut send = source(Format::compact(4, 100).unwrap(), &message, Options::seeded(2));
    let sent: Vec<_> = (0..5).map(|_| send()).collect();
    let mut relay = receivers().1;
    let useful = [2, 0, 2, 4].map(|n| relay.receive(&sent[n]).unwrap().is_useful);
    assert_eq!(useful, [true, true, false, true]);
    assert_eq!([(); 3].map(|()| next(&mut relay)), [2, 0, 4].map(|n| sent[n].clone()));
    assert!(next(&mut relay)[7] > 128);
}

#[test]
fn a_lossy_path_costs_few_bytes() {
    let (rng, format) = (&mut Rng::with_seed(3), Format::compact(32, 1280).unwrap());
    let (message, trials) = (random_bytes(rng, 32 * 1280), 200);
    for (has_relay, most) in [(false, 1.03), (true, 1.04)] {
        let mut received = 0;
        for seed in 0..trials {
            let mut send = source(format, &message, Options::seeded(seed));
            let (mut sink, mut relay) =
                (receivers().0, Recoder::new(ID, Options::seeded(!seed)).unwrap());
            while !sink.is_complete() {
                let mut packet = send();
                if has_relay {
                    if rng.f64() < 0.1 {
                        continue;
                    }
                    relay.receive(&packet).unwrap();
                    packet = next(&mut relay);
                }
                if rng.f64() >= 0.1 {
                    received += packet.len();
                    if let Received::Decoded { bytes, .. } = sink.receive(&packet).unwrap() {
                        assert!(bytes == message);
                    }
                }
            }
        }
        let ratio = received as f64 / (trials as f64 * message.len() as f64);
        assert!((1.0..most).contains(&ratio), "{ratio}");
    }
}

#[test]
fn packets_fit_their_mtu_after_any_number_of_relays() {
    let format = Format::compact(8, 4).unwrap().fitting(200).unwrap();
    let message = random_bytes(&mut Rng::with_seed(1), 8 * format.piece_bytes());
    let mut send = source(format, &message, Options::seeded(1));
    let mut packets: Vec<_> = (0..8).map(|_| send()).collect();
    for seed in 0..40 {
        let mut relay = Recoder::new(ID, Options::seeded(seed)).unwrap();
        packets.iter().for_each(|packet| _ = relay.receive(packet).unwrap());
        packets = (0..28).map(|_| next(&mut relay)).skip(8).collect();
    }
    assert!(packets.iter().any(|packet| packet[7] == 128 + 16));
    assert!(packets.iter().all(|packet| (185..=200).contains(&packet.len())));
    let (mut sink, decoded) =
        (receivers().0, Ok(Received::Decoded { generation: 0, offset: 0, bytes: message.clone() }));
    assert!(packets.iter().any(|packet| sink.receive(packet) == decoded));

    assert_eq!(format.fitting(61), Err(Error::Mtu { mtu: 61, needed: 62 }));
    assert_eq!(Format::compact(129, 4), Err(Error::GenerationSize { pieces: 129, max: 128 }));
    assert_eq!(Format::compact(8, 6), Err(Error::PieceSize { bytes: 6, block: 4, max: 65_536 }));
}

#[test]
fn bad_packets_are_named_and_change_nothing() {
    let (format, message) = (Format::compact(3, 8).unwrap(), [9; 16]);
    let mut send = source(format, &message, Options::seeded(1));
    let (first, good) = (send(), send());
    let sealed = |header: &[u8], payload: usize, id| {
        let mut packet = [b"RN\x02", header, &vec![9; payload + 8]].concat();
        reseal(&mut packet, id);
        packet
    };
    assert_eq!(sealed(&[3, 0, 16, 1], 8, ID), good);
    let mut cases = vec![
        (sealed(&[3, 0, 16, 1], 8, ID + 1), Error::DamagedOrForeign),
        (sealed(&[3, 0, 15, 1], 8, ID), Error::ForeignFormat),
        (sealed(&[3, 0, 16, 1], 12, ID), Error::ForeignFormat),
        (
            source(Format::new(3, 128).unwrap(), &message, Options::default())(),
            Error::ForeignFormat,
        ),
        (sealed(&[3, 1, 16, 1], 8, ID), Error::NoSuchGeneration { generation: 1, count: 1 }),
        (sealed(&[0, 0, 16, 1], 8, ID), Error::GenerationSize { pieces: 0, max: 128 }),
        (sealed(&[3, 0, 16, 1], 7, ID), Error::PieceSize { bytes: 7, block: 4, max: 65_536 }),
    ];
    // No such piece, no such width, a padded number, a huge one, a list past the end, and nothing.
    let malformed: [&[u8]; 6] =
        [&[3, 0, 16, 2], &[3, 0, 16, 145], &[3, 128, 0, 16, 1], &[255; 10], &[9, 0, 16, 144], &[]];
    cases.extend(
        malformed.map(|header| (sealed(header, header.len() / 2 * 4, ID), Error::NotAPacket)),
    );
    cases.extend((3..good.len()).map(|len| (good[..len].to_vec(), Error::DamagedOrForeign)));
    for bit in 24..8 * good.len() {
        let mut packet = good.clone();
        packet[bit / 8] ^= 1 << (bit % 8);
        cases.push((packet, Error::DamagedOrForeign));
    }

    let (mut sink, mut relay) = receivers();
    sink.receive(&first).unwrap();
    relay.receive(&first).unwrap();
    for (packet, error) in cases {
        assert_eq!(sink.receive(&packet), Err(error.clone()), "{packet:?}");
        assert_eq!(relay.receive(&packet), Err(error));
    }
    assert_eq!(relay.receive(&good).unwrap().rank, 2);
    assert_eq!(
        sink.receive(&good),
        Ok(Received::Decoded { generation: 0, offset: 0, bytes: message.into() })
    );
}

#[test]
fn an_unfinished_generation_gives_every_piece_that_came_plain() {
    let rng = &mut Rng::with_seed(5);
    let wide = Format::with_ring(5, ring_net::Lane::U32, 20, 256);
    let mut surplus = 0;
    for format in [Format::compact(4, 8), Format::new(4, 128), wide].map(Result::unwrap) {
        let (pieces, size) = (format.pieces(), format.piece_bytes());
        let message = ring_check::random_bytes(rng, 2 * pieces * size - 3);
        for seed in 0..200 {
            let options = Options::seeded(seed).with_systematic(true);
            let mut encoder = Encoder::new(format, 1, &message, options).unwrap();
            let mut packets: Vec<_> = (0..pieces + 3).map(|n| (n, Vec::new())).collect();
            packets.iter_mut().for_each(|(_, packet)| encoder.packet(1, packet).unwrap());
            rng.shuffle(&mut packets);

            let (mut decoder, mut arrived) = (Decoder::new(1, options).unwrap(), Vec::new());
            for (n, packet) in &packets {
                let received = decoder.receive(packet).unwrap();
                let given: Vec<_> = decoder.plain_pieces(1).collect();
                if matches!(received, Received::Decoded { .. }) {
                    assert_eq!(given, []);
                    break;
                }
                if let Some(piece) = message.chunks(size).nth(pieces + n) {
                    arrived.push((((pieces + n) * size) as u64, piece));
                    surplus += usize::from(matches!(received, Received::Redundant { .. }));
                }
                assert!(arrived.iter().all(|piece| given.contains(piece)), "{format:?}");
                assert!(given.is_sorted() && decoder.plain_pieces(0).count() == 0);
            }
        }
    }
    assert!(surplus > 0, "no plain piece came after mixes that span it");
}
