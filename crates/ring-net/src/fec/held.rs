//! The packets of unfinished groups, in a fixed number of slots.

use std::collections::VecDeque;

use ring_simd::Aligned;

use super::number::Number;
use super::packet::{Code, Header};
use super::symbol::{LENGTH_BYTES, ROOM};

/// A packet whose symbol, or the datagram of it, is in its slot.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Member {
    pub(super) slot: u16,
    pub(super) index: u8,
    pub(super) is_parity: bool,
    pub(super) len: u16,
    /// The slot of the member that came before it.
    previous: Option<u16>,
}

impl Member {
    pub(super) fn start(self) -> usize {
        usize::from(self.slot) * ROOM
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Group {
    first: Number,
    pub(super) code: Option<Code>,
    pub(super) count: usize,
    last: Option<u16>,
    /// A bit for each datagram that it holds, and then a word for its parity.
    bits: [u64; 5],
}

impl Group {
    pub(super) fn empty(first: Number) -> Self {
        Self { first, code: None, count: 0, last: None, bits: [0; _] }
    }

    pub(super) fn has(&self, header: Header) -> bool {
        let (word, bit) = bit_of(header);
        self.bits[word] & bit != 0
    }
}

pub(super) struct Held {
    pub(super) memory: Aligned,
    members: Vec<Member>,
    /// Never empty, so that a packet can be tried before anything is forgotten for it. The slots that
    /// were freed last, and are still in the cache, are used first.
    free: Vec<u16>,
    /// Oldest first.
    groups: VecDeque<Group>,
}

impl Held {
    pub(super) fn new(packets: usize) -> Self {
        Self {
            memory: Aligned::zeroed((packets + 1) * ROOM),
            members: vec![Member::default(); packets + 1],
            free: (0..=packets as u16).rev().collect(),
            groups: VecDeque::with_capacity(packets + 1),
        }
    }

    /// The group that starts at `first`, with its place.
    pub(super) fn find(&self, first: Number) -> Option<(usize, Group)> {
        let place = self.groups.iter().rposition(|group| group.first == first)?;
        Some((place, self.groups[place]))
    }

    pub(super) fn members(&self, group: &Group) -> impl Iterator<Item = Member> + use<'_> {
        let member = |slot: Option<u16>| slot.map(|slot| self.members[usize::from(slot)]);
        std::iter::successors(member(group.last), move |later| member(later.previous))
    }

    /// Copies a packet to a free slot, and returns what its group would be with it.
    pub(super) fn stage(&mut self, group: Group, header: Header, payload: &[u8]) -> Group {
        let member = Member {
            slot: self.free[self.free.len() - 1],
            index: header.index,
            is_parity: header.code.is_some(),
            len: payload.len() as u16,
            previous: group.last,
        };
        let start = member.start() + if member.is_parity { 0 } else { LENGTH_BYTES };
        self.memory[start..][..payload.len()].copy_from_slice(payload);
        self.members[usize::from(member.slot)] = member;
        let (code, mut bits, (word, bit)) =
            (group.code.or(header.code), group.bits, bit_of(header));
        bits[word] |= bit;
        Group { code, bits, count: group.count + 1, last: Some(member.slot), ..group }
    }

    /// Keeps a group from [`stage`](Self::stage), which had this place if it is not new.
    pub(super) fn keep(&mut self, place: Option<usize>, group: Group) {
        self.free.pop();
        match place {
            Some(place) => self.groups[place] = group,
            None => self.groups.push_back(group),
        }
        if self.free.is_empty() {
            self.forget(0);
        }
    }

    pub(super) fn forget(&mut self, place: usize) {
        let mut next = self.groups.remove(place).and_then(|group| group.last);
        while let Some(slot) = next {
            self.free.push(slot);
            next = self.members[usize::from(slot)].previous;
        }
    }
}

/// No code has over 64 parity packets.
fn bit_of(header: Header) -> (usize, u64) {
    let word = if header.code.is_some() { 4 } else { header.index / 64 };
    (word.into(), 1 << (header.index % 64))
}
