//! The stored form of protected datagrams, and the limits of a link.

use std::panic::{AssertUnwindSafe, catch_unwind};

use ring_check::fec::{data_packet, parity_packets, reseal};
use ring_net::fec::{Error, MAX_DATAGRAM_BYTES, Receiver, ReceiverOptions, Sender, SenderOptions};

fn receive(receiver: &mut Receiver, packet: &[u8]) -> Result<Vec<Vec<u8>>, Error> {
    let mut delivered = Vec::new();
    receiver.receive(packet, |datagram| delivered.push(datagram.to_vec())).map(|()| delivered)
}

fn send(sender: &mut Sender, datagrams: &[Vec<u8>]) -> Vec<Vec<u8>> {
    let mut packets = Vec::new();
    let mut emit = |packet: &[u8]| packets.push(packet.to_vec());
    datagrams.iter().for_each(|datagram| sender.send(datagram, &mut emit).unwrap());
    sender.flush(emit).unwrap();
    packets
}

#[test]
fn packets_of_version_1_are_written_and_read() {
    let pattern = |len: usize| -> Vec<u8> { (0..len).map(|n| (n * 7 % 251) as u8).collect() };
    let datagrams = [0, 1, 200, 37, 8, 99, 5].map(pattern);
    let options = SenderOptions::default().with_most(10, 5).with_first_number((1 << 48) - 2);
    let packets = send(&mut Sender::with_options(4, 5, options).unwrap(), &datagrams);
    let stored: Vec<u8> =
        packets.iter().flat_map(|it| [&[it.len() as u8], &it[..]].concat()).collect();
    assert_eq!(stored, include_bytes!("fixtures/datagrams-v1.bin"));

    let receiver = &mut Receiver::new();
    let from_parity = [4, 5, 7, 8, 12, 14, 16].map(|n| receive(receiver, &packets[n]).unwrap());
    assert_eq!(from_parity.concat(), datagrams);
}

#[test]
fn the_sender_says_exactly_what_fits() {
    for (k, r) in [(1, 1), (10, 3), (20, 10), (252, 4)] {
        let sender = &mut Sender::new(k, r).unwrap();
        for mtu in (0..300).chain([1280, 1472, 9000]) {
            let fitting = sender.max_datagram(mtu);
            let mut longest =
                |len| send(sender, &[vec![1; len]]).iter().map(Vec::len).max().unwrap();
            assert!(fitting.is_none_or(|len| longest(len) <= mtu));
            assert!(longest(fitting.map_or(0, |len| len + 1)) > mtu);
        }
        assert_eq!(sender.max_datagram(usize::MAX), Some(MAX_DATAGRAM_BYTES));
    }
}

#[test]
fn the_longest_datagrams_survive_the_most_losses() {
    for (k, r) in [(3, 3), (4, 4), (17, 17), (252, 4)] {
        let datagrams: Vec<_> = (0..k).map(|n| vec![n as u8 | 0x81; MAX_DATAGRAM_BYTES]).collect();
        let (packets, receiver) =
            (send(&mut Sender::new(k, r).unwrap(), &datagrams), &mut Receiver::new());
        let delivered: Vec<_> =
            packets[r..].iter().flat_map(|it| receive(receiver, it).unwrap()).collect();
        assert!(delivered == [&datagrams[r..], &datagrams[..r]].concat());
    }
}

#[test]
fn bad_arguments_are_named() {
    for (data, parity) in [(0, 1), (1, 0), (253, 4), (18, 18), (54, 5), (usize::MAX, 1)] {
        assert_eq!(Sender::new(data, parity).err(), Some(Error::CodeSize { data, parity }));
    }
    let options =
        SenderOptions::default().with_most(4, 3).with_first_number(0).with_recent_groups(2);
    let sender = &mut Sender::with_options(1, 1, options).unwrap();
    assert_eq!(send(sender, &vec![vec![]; 3]).len(), 6);
    let never = |_: &[u8]| panic!("a refused call sent a packet");
    let refusals = [
        sender.set_code(5, 1),
        sender.set_code(4, 4),
        sender.send(&[0; MAX_DATAGRAM_BYTES + 1], never),
        sender.send_parity(0, 1, never),
        sender.send_parity(1, usize::MAX >> (usize::BITS - 16), never),
        Sender::with_options(1, 1, options.with_recent_groups(65)).map(drop),
        Receiver::with_options(ReceiverOptions::default().with_held_packets(0)).map(drop),
    ];
    let messages = [
        "the datagrams of a group must be from 1 to 4, got 5",
        "the parity packets of a group must be from 0 to 3, got 4",
        "a datagram may have 9216 bytes, got 9217",
        "datagram 0 is in no recent, finished group that has parity left to send",
        "the count of further parity must be from 0 to 2, got 65535",
        "recent_groups must be from 0 to 64, got 65",
        "held_packets must be from 1 to 16384, got 0",
    ];
    assert_eq!(refusals.map(|result| result.unwrap_err().to_string()), messages);
}

#[test]
fn bad_packets_are_named() {
    let (datagrams, receiver) = ([vec![1; 9], vec![2; 3]], &mut Receiver::new());
    let parity = parity_packets(0, 5, &datagrams, 2);
    let edited = |at: usize, byte: u8| {
        let mut packet = parity[1].clone();
        packet[at] = byte;
        reseal(&mut packet);
        packet
    };
    assert_eq!(receive(receiver, &parity[0]), Ok(vec![]));
    for (packet, error) in [
        (vec![], Error::DamagedOrForeign),
        (edited(4, 3), Error::UnknownKind { kind: 3 }),
        (edited(5, 5), Error::Impossible),
        (edited(12, 0), Error::Impossible),
        (edited(12, 3), Error::Contradiction),
        (edited(25, 0x55), Error::Contradiction),
        (data_packet(0, 2, b""), Error::Contradiction),
        (data_packet(0, 1, &[0; 11]), Error::Contradiction),
    ] {
        assert_eq!(receive(receiver, &packet), Err(error));
    }
    assert_eq!(receive(receiver, &parity[1]).unwrap(), datagrams);
}

#[test]
fn no_datagram_is_delivered_twice_however_late() {
    let receiver = &mut Receiver::new();
    let mut arrives =
        |number: u64| receive(receiver, &data_packet(number, 0, b"")).map(|it| it.len());
    for number in 0..100_000 {
        assert_eq!(arrives(number), Ok(1));
        assert_eq!(arrives(number.saturating_sub(32_767)), Ok(0));
    }
    assert_eq!(arrives(67_231), Err(Error::Late { behind: 32_769 }));
    // An outage, and then as many restarts as are remembered.
    assert_eq!([5_000_000, 4_999_999, 5_000_000].map(&mut arrives), [Ok(1), Ok(1), Ok(0)]);
    assert!((1..32).all(|restart| arrives(restart << 40) == Ok(1)));
    assert_eq!([5_000_000, 5_000_001].map(arrives), [Ok(0), Ok(1)]);
    assert_eq!(receiver.counts().lost, 4_899_999);
    assert_eq!(receiver.missing().next(), Some(4_999_998));
}

#[test]
fn new_senders_are_told_apart() {
    let receiver = &mut Receiver::new();
    for _ in 0..3 {
        let packets = send(&mut Sender::new(2, 1).unwrap(), &[vec![7]]);
        assert_eq!(receive(receiver, &packets[1]), Ok(vec![vec![7]]));
    }
}

#[test]
fn a_full_receiver_forgets_its_oldest_group() {
    let receiver =
        &mut Receiver::with_options(ReceiverOptions::default().with_held_packets(2)).unwrap();
    let packets = send(&mut Sender::new(2, 1).unwrap(), &vec![vec![1]; 6]);
    let counts = [0, 3, 6, 8, 5, 2].map(|n| receive(receiver, &packets[n]).unwrap().len());
    assert_eq!((counts, receiver.counts().lost), ([1, 1, 1, 1, 1, 0], 1));
}

#[test]
#[cfg(panic = "unwind")]
fn a_panic_in_a_callback_spoils_no_later_packet() {
    for failing in 0..5 {
        let options = SenderOptions::default().with_first_number(0);
        let (mut sender, mut packets) = (Sender::with_options(2, 3, options).unwrap(), Vec::new());
        let datagrams = [1, 2, 3, 4].map(|n| vec![n; 9 * usize::from(n)]);
        for datagram in &datagrams {
            let emit = |packet: &[u8]| {
                packets.push(packet.to_vec());
                assert_ne!(packets.len(), failing + 1);
            };
            _ = catch_unwind(AssertUnwindSafe(|| sender.send(datagram, emit)));
        }
        assert_eq!(packets, send(&mut Sender::with_options(2, 3, options).unwrap(), &datagrams));
    }
}
