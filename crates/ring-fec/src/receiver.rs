use std::fmt;

use ring_simd::Vectorizer;

use super::error::Error;
use super::held::{Group, Held, Member};
use super::options::ReceiverOptions;
use super::packet::{Code, Header};
use super::solver::Solver;
use super::streams::Streams;
use super::symbol::{self, LENGTH_BYTES};

const MOST_HELD_PACKETS: usize = 1 << 14;

/// What a [`Receiver`] has done with the datagrams that it knows were sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Those that were delivered as they arrived.
    pub received: u64,
    /// Those that were delivered from parity.
    pub recovered: u64,
    /// The rest. It falls again when one of them arrives late or is recovered.
    pub lost: u64,
}

/// Turns the packets of one sender back into datagrams. It takes all its memory when it is made.
///
/// Checksums catch accidents only. Where packets can be forged, authenticate them first.
pub struct Receiver {
    streams: Streams,
    held: Held,
    solver: Solver,
    members: Vec<Member>,
    counts: Counts,
    /// The datagrams, the parity and the prime of a code that is known to exist.
    checked: (usize, usize, usize),
}

impl Receiver {
    /// A receiver for any code, which the packets tell it.
    pub fn new() -> Self {
        Self::with_options(ReceiverOptions::default()).expect("the defaults are allowed")
    }

    /// The same with `options`.
    pub fn with_options(options: ReceiverOptions) -> Result<Self, Error> {
        let packets =
            Error::unless_within("held_packets", options.held_packets, (1, MOST_HELD_PACKETS))?;
        Ok(Self {
            solver: Solver::new(Vectorizer::new(options.backend)?),
            streams: Streams::new(),
            held: Held::new(packets),
            members: Vec::with_capacity(u8::MAX.into()),
            counts: Counts::default(),
            checked: (1, 1, 3),
        })
    }

    /// Takes in a packet, and hands `deliver` its datagram and any that it lets be recovered. A
    /// duplicate does nothing. After an error the receiver is unchanged.
    pub fn receive(&mut self, packet: &[u8], mut deliver: impl FnMut(&[u8])) -> Result<(), Error> {
        self.take_in(packet, &mut deliver)
    }

    /// The counts so far, over all restarts of the sender.
    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// The numbers of the lost ones among the last 32,768 datagrams, newest first. They are what
    /// [`Sender::send_parity`](crate::Sender::send_parity) takes.
    pub fn missing(&self) -> impl Iterator<Item = u64> {
        self.streams.missing().map(|number| number.get())
    }

    fn take_in(&mut self, packet: &[u8], deliver: &mut dyn FnMut(&[u8])) -> Result<(), Error> {
        // Each arm gets its own copy of the code, without the other's tests.
        match Header::read(packet)? {
            (header @ Header { code: None, .. }, datagram) => {
                self.accept(Header { code: None, ..header }, datagram, deliver)
            }
            (header, symbol) => self.accept(header, symbol, deliver),
        }
    }

    #[inline(always)]
    fn accept(
        &mut self,
        header: Header,
        payload: &[u8],
        deliver: &mut dyn FnMut(&[u8]),
    ) -> Result<(), Error> {
        let (first, index) = (header.first, usize::from(header.index));
        // The datagrams that the packet could give.
        let indices = match header.code {
            Some(code) => 0..self.check_code(code, index + 1)?,
            None => index..index + 1,
        };
        let stream = self.streams.find(first)?.filter(|stream| stream.has_passed(first));
        let place = stream.and_then(|_| self.held.find(first));
        let group = self.held.group(place);
        self.check_fit(group, header, payload)?;
        if stream.is_some_and(|stream| indices.clone().all(|n| stream.has(first.plus(n)))) {
            // Parity is the first to say that a group is whole.
            self.held.forget(header.code.and(place));
            return Ok(());
        }
        if group.has(header) {
            return Ok(());
        }

        let code = group.code.or(header.code);
        let complete = code.filter(|code| code.datagrams == group.count + 1);
        let member = self.held.stage(header, payload);
        if let Some(code) = complete {
            self.members.clear();
            self.members.extend(self.held.members(self.held.group(place)));
            self.members.push(member);
            if !self.solver.solve(code, &self.members, &mut self.held.memory) {
                return Err(Error::Contradiction);
            }
            self.held.forget(place);
        } else {
            self.held.keep(place, header, member);
        }

        let (stream, more) = self.streams.hear_of(first, code.map_or(index + 1, |it| it.datagrams));
        let counts = &mut self.counts;
        counts.lost += more;
        if header.code.is_none() && stream.insert(first.plus(index)) {
            (counts.lost, counts.received) = (counts.lost - 1, counts.received + 1);
            deliver(payload);
        }
        if complete.is_some() {
            for (index, datagram) in self.solver.datagrams() {
                if stream.insert(first.plus(index)) {
                    (counts.lost, counts.recovered) = (counts.lost - 1, counts.recovered + 1);
                    deliver(datagram);
                }
            }
        }
        Ok(())
    }

    /// The datagrams of a group, if a code gives it this much parity.
    fn check_code(&mut self, code: Code, parity: usize) -> Result<usize, Error> {
        let (datagrams, prime) = (code.datagrams, code.shape.prime);
        let is_known = prime == self.checked.2
            && (1..=self.checked.0).contains(&datagrams)
            && parity <= self.checked.1;
        if !is_known {
            if !symbol::is_code(datagrams, parity, prime) {
                return Err(Error::Impossible);
            }
            self.checked = (datagrams, parity, prime);
        }
        Ok(datagrams)
    }

    /// Fails unless one sender could have made both a group's packets and a further one.
    #[inline(always)]
    fn check_fit(&self, group: &Group, header: Header, payload: &[u8]) -> Result<(), Error> {
        let has_room = |code: Code, index: u8, len: usize| {
            usize::from(index) < code.datagrams && LENGTH_BYTES + len <= code.shape.stored_bytes()
        };
        let fits = match (group.code, header.code) {
            (None, None) => true,
            (Some(known), Some(code)) => known == code,
            (Some(code), None) => has_room(code, header.index, payload.len()),
            (None, Some(code)) => {
                self.held.members(group).all(|held| has_room(code, held.index, held.len.into()))
            }
        };
        if fits { Ok(()) } else { Err(Error::Contradiction) }
    }
}

impl Default for Receiver {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Receiver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Receiver").field("counts", &self.counts).finish_non_exhaustive()
    }
}
