use std::collections::{BTreeMap, BTreeSet};

use ring_core::Lane;
use ring_simd::Multiplier;

use super::generation::Generation;
use super::packet::{Message, Packet};
use super::{Error, Options};

/// What a good packet did for a [`Decoder`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Received {
    /// It raised its generation's rank.
    Useful {
        /// The generation.
        generation: u32,
        /// The independent packets so far.
        rank: usize,
        /// The rank at which the generation decodes.
        needed: usize,
    },
    /// It added nothing: a duplicate, a sum of earlier packets, or one of a finished generation.
    Redundant {
        /// The generation.
        generation: u32,
    },
    /// It completed its generation, whose bytes the decoder does not keep.
    Decoded {
        /// The generation.
        generation: u32,
        /// Where the bytes start in the message.
        offset: u64,
        /// The bytes.
        bytes: Vec<u8>,
    },
}

/// Recovers one message from packets in any order. The first good packet tells it the format.
///
/// Checksums catch accidents only: a sender who forges packets can corrupt the message.
#[derive(Debug)]
pub struct Decoder {
    id: u64,
    options: Options,
    message: Option<Message>,
    open: BTreeMap<u32, Generation>,
    /// Every generation below this is done, and so is each one in `done_later`.
    first_undone: u32,
    done_later: BTreeSet<u32>,
}

impl Decoder {
    /// A decoder for the message with this identity.
    pub fn new(id: u64, options: Options) -> Result<Self, Error> {
        Multiplier::new(options.backend, Lane::U8)?;
        Ok(Self {
            id,
            options,
            message: None,
            open: BTreeMap::new(),
            first_undone: 0,
            done_later: BTreeSet::new(),
        })
    }

    /// Takes in one packet. After an error the decoder is unchanged.
    pub fn receive(&mut self, packet: &[u8]) -> Result<Received, Error> {
        let Packet { message, generation, body } = Packet::parse(packet, self.id, self.message)?;
        if self.is_done(generation) {
            return Ok(Received::Redundant { generation });
        }
        let limit = self.options.max_open.get();
        if self.open.len() >= limit && !self.open.contains_key(&generation) {
            return Err(Error::TooManyOpen { generation, limit });
        }

        let ((span, needed), multiplier) = (
            message.span(generation)?,
            Multiplier::new(self.options.backend, message.format.layout.lane())?,
        );
        self.message = Some(message);
        let held =
            self.open.entry(generation).or_insert_with(|| Generation::new(message.format, needed));
        if !held.insert(&multiplier, body)? {
            return Ok(Received::Redundant { generation });
        }
        if held.rank() < needed {
            return Ok(Received::Useful { generation, rank: held.rank(), needed });
        }
        let mut bytes =
            self.open.remove(&generation).expect("it was just used").solve(&multiplier)?;
        bytes.truncate((span.end - span.start) as usize);
        self.done_later.insert(generation);
        while self.done_later.remove(&self.first_undone) {
            self.first_undone += 1;
        }
        Ok(Received::Decoded { generation, offset: span.start, bytes })
    }

    /// The number of independent packets that a generation has had.
    pub fn rank(&self, generation: u32) -> usize {
        match self.message.and_then(|message| message.span(generation).ok()) {
            Some((_, pieces)) if self.is_done(generation) => pieces,
            _ => self.open.get(&generation).map_or(0, |held| held.rank()),
        }
    }

    /// Forgets the packets of an unfinished generation, to make room for another.
    pub fn abandon(&mut self, generation: u32) {
        self.open.remove(&generation);
    }

    /// The length of the message, once a packet has told it.
    pub fn message_bytes(&self) -> Option<u64> {
        self.message.map(|message| message.len)
    }

    /// Whether every generation has been decoded.
    pub fn is_complete(&self) -> bool {
        self.message.is_some_and(|message| self.first_undone == message.generations)
    }

    fn is_done(&self, generation: u32) -> bool {
        generation < self.first_undone || self.done_later.contains(&generation)
    }
}
