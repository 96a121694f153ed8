use std::collections::VecDeque;

use fastrand::Rng;
use ring_core::Lane;
use ring_simd::Multiplier;

use super::error::Error;
use super::message::{Label, Message};
use super::options::Options;
use super::{compact, full, packet};

/// What a good packet did for a [`Recoder`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Kept {
    /// The packet's generation.
    pub generation: u32,
    /// Whether it was independent of those held, and so was kept.
    pub is_useful: bool,
    /// How many packets of the generation are now held.
    pub rank: usize,
}

/// A relay: it mixes the packets that it has seen into new ones, without decoding them.
///
/// When too many generations are open, it forgets the one that it heard of least recently.
#[derive(Debug)]
pub struct Recoder {
    id: u64,
    options: Options,
    message: Option<Message>,
    rng: Rng,
    /// Made for the first mix of format 1.
    mixer: Option<full::Mixer>,
    /// The most recently heard of come first.
    open: VecDeque<(Label, Held)>,
}

#[derive(Debug)]
enum Held {
    Full(full::Held),
    Compact(compact::Held),
}

impl Recoder {
    /// A relay for the message with this identity.
    pub fn new(id: u64, options: Options) -> Result<Self, Error> {
        Multiplier::new(options.backend, Lane::U8)?;
        Ok(Self {
            id,
            options,
            message: None,
            rng: options.rng(),
            mixer: None,
            open: VecDeque::new(),
        })
    }

    /// Takes in one packet. After an error the relay is unchanged.
    pub fn receive(&mut self, packet: &[u8]) -> Result<Kept, Error> {
        let (label, body) = packet::read(packet, self.id, self.message)?;
        let (generation, backend) = (label.generation, self.options.backend);
        let place = self.open.iter().position(|(open, _)| open.generation == generation);
        let mut held = match place.and_then(|place| self.open.remove(place)) {
            Some((_, held)) => held,
            None if label.message.format.is_compact => {
                Held::Compact(compact::Held::new(&label, backend)?)
            }
            None => Held::Full(full::Held::new(&label, backend)?),
        };
        self.message = Some(label.message);
        let (is_useful, rank) = match &mut held {
            Held::Full(held) => (held.insert(body)?, held.rank()),
            Held::Compact(held) => (held.insert(&label, body, packet)?, held.rank()),
        };
        if rank > 0 {
            self.open.push_front((label, held));
            self.open.truncate(self.options.max_open.get());
        }
        Ok(Kept { generation, is_useful, rank })
    }

    /// Replaces `packet` with a new mix of the packets held for a generation. With a compact format,
    /// each useful packet first goes out once as it came.
    pub fn packet(&mut self, generation: u32, packet: &mut Vec<u8>) -> Result<(), Error> {
        let found = self.open.iter_mut().find(|(open, _)| open.generation == generation);
        match found.ok_or(Error::NothingHeld { generation })? {
            (label, Held::Compact(held)) => held.write(&mut self.rng, label, packet),
            (label, Held::Full(held)) => {
                let (format, backend) = (label.message.format, self.options.backend);
                let mixer = match &mut self.mixer {
                    Some(mixer) => mixer,
                    none => none.insert(full::Mixer::new(format, backend, self.rng.clone())?),
                };
                held.write(mixer, label, packet)
            }
        }
    }
}
