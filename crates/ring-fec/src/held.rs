//! The packets of unfinished groups, in a fixed number of slots.

use std::collections::VecDeque;

use ring_simd::Aligned;

use super::number::Number;
use super::packet::{Code, Header};
use super::symbol::{LENGTH_BYTES, ROOM};

/// A packet whose symbol, or the datagram of it, is in its slot.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Member {
    slot: u16,
    pub(crate) index: u8,
    pub(crate) is_parity: bool,
    pub(crate) len: u16,
    /// The slot of the member that came before it.
    previous: u16,
}

impl Member {
    pub(crate) fn start(self) -> usize {
        usize::from(self.slot) * ROOM
    }
}

#[derive(Debug)]
pub(crate) struct Group {
    first: Number,
    pub(crate) code: Option<Code>,
    pub(crate) count: usize,
    last_slot: u16,
    /// A bit for each datagram that it holds, and then a word for its parity.
    bits: [u64; 5],
}

impl Group {
    const EMPTY: Self =
        Self { first: Number::wrapping(0), code: None, count: 0, last_slot: 0, bits: [0; _] };

    pub(crate) fn has(&self, header: Header) -> bool {
        let (word, bit) = bit_of(header);
        self.bits[word] & bit != 0
    }
}

/// Where a group is among those that are held. `None` stands for one with no packets.
pub(crate) type Place = Option<usize>;

pub(crate) struct Held {
    pub(crate) memory: Aligned,
    members: Vec<Member>,
    /// Never empty, so that a packet can be tried before anything is forgotten for it. The slots that
    /// were freed last, and are still in the cache, are used first.
    free: Vec<u16>,
    /// Oldest first.
    groups: VecDeque<Group>,
    /// A group that is known not to be held, since the rest of its parity is likely to come next.
    last_forgotten: Option<Number>,
}

impl Held {
    pub(crate) fn new(packets: usize) -> Self {
        Self {
            memory: Aligned::zeroed((packets + 1) * ROOM),
            members: vec![Member::default(); packets + 1],
            free: (0..=packets as u16).rev().collect(),
            groups: VecDeque::with_capacity(packets + 1),
            last_forgotten: None,
        }
    }

    /// The group that starts at `first`.
    #[inline(always)]
    pub(crate) fn find(&self, first: Number) -> Place {
        match self.groups.back() {
            Some(newest) if newest.first == first => Some(self.groups.len() - 1),
            _ if self.last_forgotten == Some(first) => None,
            _ => self.groups.iter().rposition(|group| group.first == first),
        }
    }

    pub(crate) fn group(&self, place: Place) -> &Group {
        place.map_or(&Group::EMPTY, |place| &self.groups[place])
    }

    /// A group's packets, latest first.
    pub(crate) fn members(&self, group: &Group) -> impl Iterator<Item = Member> + use<'_> {
        let mut slot = group.last_slot;
        (0..group.count).map(move |_| {
            let member = self.members[usize::from(slot)];
            slot = member.previous;
            member
        })
    }

    /// Copies a packet to a slot, which stays free until [`keep`](Self::keep).
    #[inline(always)]
    pub(crate) fn stage(&mut self, header: Header, payload: &[u8]) -> Member {
        let member = Member {
            slot: self.free[self.free.len() - 1],
            index: header.index,
            is_parity: header.code.is_some(),
            len: payload.len() as u16,
            previous: 0,
        };
        let start = member.start() + if member.is_parity { 0 } else { LENGTH_BYTES };
        self.memory[start..][..payload.len()].copy_from_slice(payload);
        member
    }

    /// Adds the staged packet to its group. If that fills the slots, it forgets the oldest group.
    #[inline(always)]
    pub(crate) fn keep(&mut self, place: Place, header: Header, member: Member) {
        let place = place.unwrap_or_else(|| {
            self.last_forgotten = None;
            self.groups.push_back(Group { first: header.first, ..Group::EMPTY });
            self.groups.len() - 1
        });
        let (group, (word, bit)) = (&mut self.groups[place], bit_of(header));
        self.members[usize::from(member.slot)] = Member { previous: group.last_slot, ..member };
        (group.count, group.last_slot) = (group.count + 1, member.slot);
        group.bits[word] |= bit;
        if header.code.is_some() {
            group.code = header.code;
        }
        self.free.pop();
        if self.free.is_empty() {
            self.forget(Some(0));
        }
    }

    pub(crate) fn forget(&mut self, place: Place) {
        if let Some(group) = place.and_then(|place| self.groups.remove(place)) {
            let mut slot = group.last_slot;
            for _ in 0..group.count {
                self.free.push(slot);
                slot = self.members[usize::from(slot)].previous;
            }
            self.last_forgotten = Some(group.first);
        }
    }
}

/// No code has over 64 parity packets.
fn bit_of(header: Header) -> (usize, u64) {
    let word = if header.code.is_some() { 4 } else { header.index / 64 };
    (word.into(), 1 << (header.index % 64))
}
