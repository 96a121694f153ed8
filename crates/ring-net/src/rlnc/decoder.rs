use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use ring_core::Lane;
use ring_simd::{Backend, Multiplier};

use super::done::{Done, MAX_RUNS};
use super::error::Error;
use super::message::{Label, Message};
use super::options::Options;
use super::{compact, full, packet};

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
    open: BTreeMap<u32, Box<Generation>>,
    /// By generation and index, the plain pieces of open generations that did not raise the rank.
    surplus: BTreeMap<(u32, usize), Vec<u8>>,
    done: Done,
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
            surplus: BTreeMap::new(),
            done: Done::default(),
        })
    }

    /// Takes in one packet. After an error the decoder is unchanged.
    pub fn receive(&mut self, packet: &[u8]) -> Result<Received, Error> {
        let (label, body) = packet::read(packet, self.id, self.message)?;
        let (generation, needed) = (label.generation, label.pieces);
        let (count, limit) = (self.open.len(), self.options.max_open.get());
        let mut open = match self.open.entry(generation) {
            Entry::Occupied(open) => open,
            _ if self.done.contains(generation) => return Ok(Received::Redundant { generation }),
            _ if count >= limit => return Err(Error::TooManyOpen { generation, limit }),
            _ if !self.done.has_room_for(generation) => {
                return Err(Error::TooManyGaps { generation, limit: MAX_RUNS });
            }
            new => new.insert_entry(Generation::new(&label, self.options.backend)?.into()),
        };
        self.message = Some(label.message);
        if !open.get_mut().insert(body)? {
            let plain = open.get().as_plain(body);
            if let Some((piece, payload)) = plain.filter(|it| open.get().piece(it.0).is_none()) {
                self.surplus.entry((generation, piece)).or_insert_with(|| payload.to_vec());
            }
            return Ok(Received::Redundant { generation });
        }
        let rank = open.get().rank();
        if rank < needed {
            return Ok(Received::Useful { generation, rank, needed });
        }
        let (mut bytes, span) = (open.remove().solve()?, label.span());
        bytes.truncate((span.end - span.start) as usize);
        self.abandon(generation);
        self.done.insert(generation);
        Ok(Received::Decoded { generation, offset: span.start, bytes })
    }

    /// The number of independent packets that a generation has had.
    pub fn rank(&self, generation: u32) -> usize {
        match self.message.and_then(|message| message.label(generation).ok()) {
            Some(label) if self.done.contains(generation) => label.pieces,
            _ => self.open.get(&generation).map_or(0, |open| open.rank()),
        }
    }

    /// The pieces of an unfinished generation that arrived plain, in order, each with its offset in the
    /// message. Take them before you [`abandon`](Self::abandon) it.
    pub fn plain_pieces(&self, generation: u32) -> impl Iterator<Item = (u64, &[u8])> {
        let label = self.message.and_then(|message| message.label(generation).ok());
        label.zip(self.open.get(&generation)).into_iter().flat_map(move |(label, open)| {
            let span = label.span();
            let offsets = span.clone().step_by(label.message.format.piece_bytes());
            offsets.enumerate().filter_map(move |(piece, offset)| {
                let surplus = || self.surplus.get(&(generation, piece)).map(Vec::as_slice);
                let bytes = open.piece(piece).or_else(surplus)?;
                Some((offset, &bytes[..bytes.len().min((span.end - offset) as usize)]))
            })
        })
    }

    /// Forgets the packets of an unfinished generation, to make room for another.
    pub fn abandon(&mut self, generation: u32) {
        self.open.remove(&generation);
        self.surplus.retain(|key, _| key.0 != generation);
    }

    /// The length of the message, once a packet has told it.
    pub fn message_bytes(&self) -> Option<u64> {
        self.message.map(|message| message.len)
    }

    /// Whether every generation has been decoded.
    pub fn is_complete(&self) -> bool {
        self.message.is_some_and(|message| self.done.is_all(message.generations))
    }
}

#[derive(Debug)]
enum Generation {
    Full(full::Generation),
    Compact(compact::Generation),
}

impl Generation {
    fn new(label: &Label, backend: Backend) -> Result<Self, Error> {
        if label.message.format.is_compact {
            compact::Generation::new(label, backend).map(Self::Compact)
        } else {
            full::Generation::new(label, backend).map(Self::Full)
        }
    }

    fn rank(&self) -> usize {
        match self {
            Self::Full(generation) => generation.rank(),
            Self::Compact(generation) => generation.rank(),
        }
    }

    fn insert(&mut self, body: &[u8]) -> Result<bool, Error> {
        match self {
            Self::Full(generation) => generation.insert(body),
            Self::Compact(generation) => generation.insert(body),
        }
    }

    fn as_plain<'a>(&self, body: &'a [u8]) -> Option<(usize, &'a [u8])> {
        match self {
            Self::Full(generation) => generation.as_plain(body),
            Self::Compact(generation) => generation.as_plain(body),
        }
    }

    fn piece(&self, piece: usize) -> Option<&[u8]> {
        match self {
            Self::Full(generation) => generation.piece(piece),
            Self::Compact(generation) => generation.piece(piece),
        }
    }

    fn solve(self) -> Result<Vec<u8>, Error> {
        match self {
            Self::Full(generation) => generation.solve(),
            Self::Compact(generation) => generation.solve(),
        }
    }
}
