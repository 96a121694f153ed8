//! Datagrams over a link that loses, repeats, reorders and damages packets.

use std::collections::{BTreeMap, BTreeSet};

use arbitrary::Arbitrary;
use fastrand::Rng;
use ring_core::{Format, Parameters};
use ring_net::Backend;
use ring_net::fec::{Error, MAX_DATAGRAM_BYTES, Receiver, ReceiverOptions, Sender, SenderOptions};

use super::reference::{data_packet, parity_packets};
use crate::{Case, random_bytes};

const NUMBERS: u64 = 1 << 48;
const LARGE_CODES: [(usize, usize); 8] =
    [(252, 4), (53, 8), (8, 53), (37, 10), (20, 10), (17, 17), (16, 4), (100, 3)];

/// Every back end must send the reference's packets, and deliver what an ideal code would, as early.
#[derive(Arbitrary, Debug)]
pub struct Link {
    data: u8,
    parity: u8,
    longest: u16,
    loss: u8,
    disorder: u8,
    seed: u64,
}

/// A group as the model has it, with all the parity that it could get.
struct Group {
    first: u64,
    is_restart: bool,
    code: (usize, usize),
    datagrams: Vec<Vec<u8>>,
    packets: Vec<Vec<u8>>,
    further_parity: usize,
}

impl Case for Link {
    fn check(&self) {
        let rng = &mut Rng::with_seed(self.seed);
        let most = match self.data {
            240.. => LARGE_CODES[usize::from(self.data % 8)],
            data => (1 + usize::from(data % 12), 1 + usize::from(self.parity % 8)),
        };
        let groups = self.groups(most, rng);
        let mut arrivals = Vec::new();
        for (g, group) in groups.iter().enumerate() {
            for n in 0..group.datagrams.len() + group.code.1 + group.further_parity {
                let copies = if rng.u8(..) < self.loss / 2 { 0 } else { 1 + rng.usize(..8) / 7 };
                for _ in 0..copies {
                    let delay = rng.usize(..1 << (self.disorder % 8));
                    arrivals.push((arrivals.len() + delay, g, n));
                }
            }
        }
        arrivals.sort_unstable();
        for backend in Backend::available() {
            send(&groups, most, backend);
            receive(&groups, &arrivals, backend, &mut rng.clone());
        }
    }
}

impl Link {
    fn groups(&self, most: (usize, usize), rng: &mut Rng) -> Vec<Group> {
        let prime = Parameters::with_format(most.0, most.1, Format::V2).unwrap().layout().prime();
        let cap = [20, 300, 1500, MAX_DATAGRAM_BYTES][usize::from(self.longest % 7 / 2)];
        let longest = (usize::from(self.longest / 7) % (cap * 9 / 8)).min(cap);
        // The reference is slow, so large groups are few and short.
        let longest = longest.min(400_000 / (most.0 * most.1));
        let count = (20_000 / (most.0 * most.1 * (longest + prime))).clamp(1, 6);
        let mut next = NUMBERS - rng.u64(1..3 * most.0 as u64);
        let group = |g| {
            let is_restart = g == 0 || rng.u8(..6) == 0;
            let first =
                (next + if g > 0 && is_restart { rng.u64(1..64) << 32 } else { 0 }) % NUMBERS;
            let code =
                if rng.bool() { most } else { (rng.usize(1..=most.0), rng.usize(..=most.1)) };
            let len = if rng.u8(..4) == 0 { rng.usize(1..=code.0) } else { code.0 };
            let mut datagram = |_| {
                let len = if rng.u8(..4) == 0 { longest } else { rng.usize(..=longest) };
                random_bytes(rng, len)
            };
            let datagrams: Vec<_> = (0..len).map(&mut datagram).collect();
            let plain = datagrams.iter().enumerate().map(|(n, it)| data_packet(first, n, it));
            let packets = plain.chain(parity_packets(first, prime, &datagrams, most.1)).collect();
            next = first + len as u64;
            let further_parity = rng.usize(..=most.1 - code.1);
            Group { first, is_restart, code, datagrams, packets, further_parity }
        };
        (0..count).map(group).collect()
    }
}

/// A group's further parity is asked for after all the groups of its sender.
fn send(groups: &[Group], most: (usize, usize), backend: Backend) {
    for groups in groups.chunk_by(|_, later| !later.is_restart) {
        let options = SenderOptions::default().with_most(most.0, most.1).with_backend(backend);
        let options = options.with_first_number(groups[0].first).with_recent_groups(groups.len());
        let mut sender = Sender::with_options(1, 0, options).unwrap();
        let mut sent = vec![Vec::new(); groups.len()];
        for (group, sent) in groups.iter().zip(&mut sent) {
            sender.set_code(group.code.0, group.code.1).unwrap();
            assert_eq!(sender.next_number(), group.first);
            for datagram in &group.datagrams {
                sender.send(datagram, |packet| sent.push(packet.to_vec())).unwrap();
                // This is for later groups.
                sender.set_code(1, 0).unwrap();
            }
            let parity = if group.datagrams.len() == group.code.0 { group.code.1 } else { 0 };
            assert_eq!(sent.len(), group.datagrams.len() + parity);
            sender.flush(|packet| sent.push(packet.to_vec())).unwrap();
        }
        for (group, sent) in groups.iter().zip(&mut sent) {
            let (len, more) = (group.datagrams.len(), group.further_parity);
            for _ in 0..more {
                let last = group.first + len as u64 - 1;
                sender.send_parity(last, 1, |packet| sent.push(packet.to_vec())).unwrap();
            }
            assert!(
                *sent == group.packets[..len + group.code.1 + more],
                "{backend} sent wrong bytes"
            );
        }
    }
}

fn receive(groups: &[Group], arrivals: &[(usize, usize, usize)], backend: Backend, rng: &mut Rng) {
    let options = ReceiverOptions::default().with_backend(backend);
    let mut receiver =
        Receiver::with_options(options.with_held_packets(arrivals.len() + 1)).unwrap();
    let mut arrived = vec![BTreeSet::new(); groups.len()];
    let (mut delivered, mut recovered) = (BTreeSet::new(), 0);
    // For each sender, which of its datagrams are known to have been sent, counted from its first.
    let mut spans = BTreeMap::new();
    for &(_, g, n) in arrivals {
        let (group, len) = (&groups[g], groups[g].datagrams.len());
        let mut damaged = group.packets[n].clone();
        match (rng.usize(..damaged.len()), rng.bool()) {
            (at, true) => damaged[at] ^= rng.u8(1..),
            (at, false) => damaged.truncate(at),
        }
        let refusal = receiver.receive(&damaged, |_| panic!("a damaged packet gave a datagram"));
        assert_eq!(refusal, Err(Error::DamagedOrForeign));

        arrived[g].insert(n);
        let rest = (0..len).filter(|_| arrived[g].len() >= len);
        let due = [n].into_iter().filter(|&n| n < len).chain(rest);
        let due: Vec<usize> = due.filter(|&index| delivered.insert((g, index))).collect();
        recovered += due.iter().filter(|&&index| index != n).count() as u64;
        let mut got = Vec::new();
        receiver.receive(&group.packets[n], |datagram| got.push(datagram.to_vec())).unwrap();
        let expected = due.iter().map(|&index| &group.datagrams[index]);
        assert!(got.iter().eq(expected), "{backend}, from packets {:?} of {len}", arrived[g]);

        let sender = groups[..=g].iter().rposition(|group| group.is_restart).unwrap();
        let start = (group.first + NUMBERS - groups[sender].first) % NUMBERS;
        let span = spans.entry(sender).or_insert(start..start);
        *span = span.start.min(start)..span.end.max(start + len.min(n + 1) as u64);
        let sent: u64 = spans.values().map(|span| span.end - span.start).sum();
        let (counts, count) = (receiver.counts(), delivered.len() as u64);
        let expected = [count - recovered, recovered, sent - count];
        assert_eq!([counts.received, counts.recovered, counts.lost], expected);
        if spans.len() == 1 {
            assert_eq!(receiver.missing().count() as u64, counts.lost);
        }
    }
}
