//! Packets whose checksums hold and whose fields are anything.

use arbitrary::Arbitrary;
use fastrand::Rng;
use ring_net::fec::{MAX_DATAGRAM_BYTES, Receiver, ReceiverOptions, Sender, SenderOptions};

use super::reference::reseal;
use crate::{Case, random_bytes};

/// A receiver must not panic, and must go on like a twin that never saw the packets that it refused.
#[derive(Arbitrary, Debug)]
pub struct Forgery {
    data: u8,
    parity: u8,
    held: u8,
    rarity: u8,
    seed: u64,
}

impl Case for Forgery {
    fn check(&self) {
        let rng = &mut Rng::with_seed(self.seed);
        let (data, parity) = (1 + usize::from(self.data % 9), 1 + usize::from(self.parity % 7));
        let options = SenderOptions::default().with_first_number(rng.u64(..)).with_recent_groups(0);
        let (mut sender, mut packets) =
            (Sender::with_options(data, parity, options).unwrap(), vec![]);
        for _ in 0..40 {
            let len = [0, 9, 9, 40][rng.usize(..4)];
            sender.send(&random_bytes(rng, len), |packet| packets.push(packet.to_vec())).unwrap();
        }

        let options = ReceiverOptions::default().with_held_packets(1 + usize::from(self.held % 40));
        let [mut receiver, mut twin] = [(); 2].map(|()| Receiver::with_options(options).unwrap());
        let mut delivered = 0;
        for n in 0..3 * packets.len() {
            let mut packet = packets[(n / 3 + rng.usize(..12)) % packets.len()].clone();
            while rng.u8(..2 + self.rarity % 8) == 0 {
                forge(&mut packet, rng);
            }
            let (mut got, mut twin_got) = (Vec::new(), Vec::new());
            if receiver.receive(&packet, |datagram| got.push(datagram.to_vec())).is_ok() {
                twin.receive(&packet, |datagram| twin_got.push(datagram.to_vec())).unwrap();
            }
            assert_eq!((&got, receiver.counts()), (&twin_got, twin.counts()));
            assert!(got.iter().all(|datagram| datagram.len() <= MAX_DATAGRAM_BYTES));
            delivered += got.len() as u64;
            assert_eq!(receiver.counts().received + receiver.counts().recovered, delivered);
        }
        assert!(receiver.missing().take(100).eq(twin.missing().take(100)));
    }
}

fn forge(packet: &mut Vec<u8>, rng: &mut Rng) {
    let lengths =
        [rng.usize(..60), 14 + 256 * rng.usize(..38), MAX_DATAGRAM_BYTES + rng.usize(10..20)];
    let at = rng.usize(4..if rng.clone().bool() { 16 } else { 60 });
    match (rng.u8(..5), packet.get_mut(at)) {
        (0 | 1, Some(byte)) => *byte = byte.wrapping_add_signed(rng.i8(-2..=2)),
        (2 | 3, Some(byte)) => *byte = [0, 128, 255, rng.u8(..)][rng.usize(..4)],
        _ => packet.resize(lengths[rng.usize(..8).saturating_sub(5)], 0),
    }
    reseal(packet);
}
