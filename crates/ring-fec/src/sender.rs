use std::collections::VecDeque;
use std::fmt;
use std::hash::{BuildHasher, RandomState};

use ring_core::{Form, Format, Parameters};
use ring_simd::{Aligned, Vectorizer};

use super::cycle::Cycles;
use super::error::Error;
use super::number::Number;
use super::options::SenderOptions;
use super::packet::{Code, DATA_HEADER_BYTES, Header, PARITY_HEADER_BYTES};
use super::sources::Sources;
use super::symbol::{self, LENGTH_BYTES, MAX_DATAGRAM_BYTES};

/// The room for a header before each symbol, which stays aligned.
const LEAD: usize = 128;
const MOST_RECENT_GROUPS: usize = 64;

/// Turns datagrams into packets. It takes all its memory when it is made.
pub struct Sender {
    /// The datagrams and parity packets of the groups that have not begun.
    code: (usize, usize),
    most: (usize, usize),
    open: Group,
    /// The finished groups that have parity left, oldest first.
    recent: VecDeque<Group>,
    spare: Vec<Group>,
    coder: Coder,
}

struct Group {
    first: Number,
    code: (usize, usize),
    /// For each datagram, a slot with its packet, and later with its cycle.
    slots: Aligned,
    lengths: Vec<usize>,
    parity_sent: usize,
}

/// Makes parity packets.
struct Coder {
    prime: usize,
    vectors: Vectorizer,
    slot_bytes: usize,
    out: Aligned,
    sources: Sources,
}

impl Sender {
    /// Follows every `data` datagrams with `parity` more packets.
    pub fn new(data: usize, parity: usize) -> Result<Self, Error> {
        Self::with_options(data, parity, SenderOptions::default())
    }

    /// The same with `options`.
    pub fn with_options(data: usize, parity: usize, options: SenderOptions) -> Result<Self, Error> {
        let most = options.most.unwrap_or((data, parity));
        let prime = Parameters::with_format(most.0, most.1, Format::V2)
            .ok()
            .filter(|code| code.form() == Form::Generator)
            .ok_or(Error::CodeSize { data: most.0, parity: most.1 })?
            .layout()
            .prime();
        let code = within(data, parity, most)?;
        let kept =
            Error::unless_within("recent_groups", options.recent_groups, (0, MOST_RECENT_GROUPS))?;
        let vectors = Vectorizer::new(options.backend)?;

        let first = Number::wrapping(options.first_number.unwrap_or_else(random_number));
        let slot_bytes = LEAD + symbol::shape(prime, MAX_DATAGRAM_BYTES).room();
        let group = || Group {
            first,
            code,
            slots: Aligned::zeroed(most.0 * slot_bytes),
            lengths: Vec::with_capacity(most.0),
            parity_sent: 0,
        };
        let (out, sources) = (Aligned::zeroed(slot_bytes), Sources::new(most.0));
        Ok(Self {
            code,
            most,
            open: group(),
            recent: VecDeque::with_capacity(kept),
            spare: (0..kept).map(|_| group()).collect(),
            coder: Coder { prime, vectors, slot_bytes, out, sources },
        })
    }

    /// Hands `emit` the datagram's packet, and then the parity if it completes a group.
    pub fn send(&mut self, datagram: &[u8], mut emit: impl FnMut(&[u8])) -> Result<(), Error> {
        if datagram.len() > MAX_DATAGRAM_BYTES {
            return Err(Error::TooLong { bytes: datagram.len(), most: MAX_DATAGRAM_BYTES });
        }
        // Only a panic in an earlier `emit` leaves a group full.
        self.finish_if(Group::is_full, &mut emit);
        emit(self.open.push(datagram, self.coder.slot_bytes));
        self.finish_if(Group::is_full, &mut emit);
        Ok(())
    }

    /// Ends a short group, and hands `emit` its parity. With no datagram waiting it does nothing.
    pub fn flush(&mut self, mut emit: impl FnMut(&[u8])) -> Result<(), Error> {
        self.finish_if(|group| !group.lengths.is_empty(), &mut emit);
        Ok(())
    }

    /// Changes the code of the groups that have not begun, within [`SenderOptions::most`]. The
    /// `parity` may be 0.
    pub fn set_code(&mut self, data: usize, parity: usize) -> Result<(), Error> {
        self.code = within(data, parity, self.most)?;
        if self.open.lengths.is_empty() {
            self.open.code = self.code;
        }
        Ok(())
    }

    /// Hands `emit` `count` more parity packets for the recent group that has datagram `number`.
    pub fn send_parity(
        &mut self,
        number: u64,
        count: usize,
        mut emit: impl FnMut(&[u8]),
    ) -> Result<(), Error> {
        let has_it = |group: &&mut Group| {
            (0..group.lengths.len() as i64).contains(&Number::wrapping(number).since(group.first))
        };
        let group = self.recent.iter_mut().find(has_it).ok_or(Error::NotRecent { number })?;
        let left = self.most.1 - group.parity_sent;
        let count = Error::unless_within("the count of further parity", count, (0, left))?;
        self.coder.send(group, count, &mut emit);
        Ok(())
    }

    /// The number that the next datagram gets. Numbers count up modulo 2⁴⁸.
    pub fn next_number(&self) -> u64 {
        self.open.first.plus(self.open.lengths.len()).get()
    }

    /// How many datagrams are waiting for their parity.
    pub fn waiting(&self) -> usize {
        self.open.lengths.len()
    }

    /// The longest datagram whose packet and parity have at most `mtu` bytes, if even an empty one fits.
    pub fn max_datagram(&self, mtu: usize) -> Option<usize> {
        let room = mtu.checked_sub(PARITY_HEADER_BYTES)?;
        let longest = (room - room % (self.coder.prime - 1)).checked_sub(LENGTH_BYTES)?;
        Some(longest.min(MAX_DATAGRAM_BYTES))
    }

    #[inline]
    fn finish_if(&mut self, is_due: impl Fn(&Group) -> bool, emit: &mut dyn FnMut(&[u8])) {
        if is_due(&self.open) {
            self.finish(emit);
        }
    }

    fn finish(&mut self, emit: &mut dyn FnMut(&[u8])) {
        let (next, parity) = (Number::wrapping(self.next_number()), self.open.code.1);
        // From here the group must not grow, even if `emit` panics.
        self.open.code.0 = self.open.lengths.len();
        let left = parity - self.open.parity_sent;
        if left > 0 {
            self.coder.send(&mut self.open, left, emit);
        }
        if parity < self.most.1
            && let Some(fresh) = self.spare.pop().or_else(|| self.recent.pop_front())
        {
            self.recent.push_back(std::mem::replace(&mut self.open, fresh));
        }
        (self.open.first, self.open.code, self.open.parity_sent) = (next, self.code, 0);
        self.open.lengths.clear();
    }
}

impl Group {
    fn is_full(&self) -> bool {
        self.lengths.len() == self.code.0
    }

    #[inline]
    fn push(&mut self, datagram: &[u8], slot_bytes: usize) -> &[u8] {
        let index = self.lengths.len();
        let start = index * slot_bytes + LEAD + LENGTH_BYTES - DATA_HEADER_BYTES;
        let packet = &mut self.slots[start..][..DATA_HEADER_BYTES + datagram.len()];
        packet[DATA_HEADER_BYTES..].copy_from_slice(datagram);
        Header { first: self.first, index: index as u8, code: None }.seal(packet);
        self.lengths.push(datagram.len());
        packet
    }
}

impl Coder {
    fn send(&mut self, group: &mut Group, count: usize, emit: &mut dyn FnMut(&[u8])) {
        let longest = group.lengths.iter().copied().max().unwrap_or(0);
        let shape = symbol::shape(self.prime, longest);
        let (cycles, len) = (Cycles::new(shape, self.vectors), shape.stored_bytes());
        let code = Some(Code { datagrams: group.lengths.len(), shape });
        let indices = group.parity_sent..group.parity_sent + count;
        let datagram = |(j, &len)| (j * self.slot_bytes + LEAD, j, len);
        let datagrams = group.lengths.iter().enumerate().map(datagram);
        self.sources.prepare(cycles, &mut group.slots, datagrams, indices.end > 1);
        for index in indices {
            self.sources.sum(cycles, (&mut self.out[LEAD..], len), &group.slots, None, index);
            let packet = &mut self.out[LEAD - PARITY_HEADER_BYTES..LEAD + len];
            Header { first: group.first, index: index as u8, code }.seal(packet);
            group.parity_sent += 1;
            emit(packet);
        }
    }
}

impl fmt::Debug for Sender {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sender")
            .field("code", &self.code)
            .field("most", &self.most)
            .field("next_number", &self.next_number())
            .finish_non_exhaustive()
    }
}

fn within(data: usize, parity: usize, most: (usize, usize)) -> Result<(usize, usize), Error> {
    Ok((
        Error::unless_within("the datagrams of a group", data, (1, most.0))?,
        Error::unless_within("the parity packets of a group", parity, (0, most.1))?,
    ))
}

fn random_number() -> u64 {
    // The children of a fork inherit the hasher's keys.
    RandomState::new().hash_one(if cfg!(unix) { std::process::id() } else { 0 })
}
