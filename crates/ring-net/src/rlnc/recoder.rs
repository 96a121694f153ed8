use std::collections::BTreeMap;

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
    open: BTreeMap<u32, Box<Open>>,
    /// The open generations, by when each was last heard of.
    by_age: BTreeMap<u64, u32>,
}

#[derive(Debug)]
struct Open {
    label: Label,
    held: Held,
    heard: u64,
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
            open: BTreeMap::new(),
            by_age: BTreeMap::new(),
        })
    }

    /// Takes in one packet. After an error the relay is unchanged.
    pub fn receive(&mut self, packet: &[u8]) -> Result<Kept, Error> {
        let (label, body) = packet::read(packet, self.id, self.message)?;
        let (generation, backend) = (label.generation, self.options.backend);
        let heard = self.by_age.last_key_value().map_or(0, |(latest, _)| latest + 1);
        let mut new = None;
        let open = match self.open.get_mut(&generation) {
            Some(open) => open,
            None => {
                let held = match label.message.format.is_compact {
                    true => Held::Compact(compact::Held::new(&label, backend)?),
                    false => Held::Full(full::Held::new(&label, backend)?),
                };
                new.insert(Box::new(Open { label, held, heard }))
            }
        };
        let (is_useful, rank) = match &mut open.held {
            Held::Full(held) => (held.insert(body)?, held.rank()),
            Held::Compact(held) => (held.insert(&label, body, packet)?, held.rank()),
        };
        self.message = Some(label.message);
        if rank > 0 {
            self.by_age.remove(&std::mem::replace(&mut open.heard, heard));
            self.by_age.insert(heard, generation);
            self.open.extend(new.map(|new| (generation, new)));
        }
        if self.open.len() > self.options.max_open.get()
            && let Some((_, stalest)) = self.by_age.pop_first()
        {
            self.open.remove(&stalest);
        }
        Ok(Kept { generation, is_useful, rank })
    }

    /// Replaces `packet` with a new mix of the packets held for a generation. With a compact format,
    /// each useful packet first goes out once as it came.
    pub fn packet(&mut self, generation: u32, packet: &mut Vec<u8>) -> Result<(), Error> {
        let open = self.open.get_mut(&generation).ok_or(Error::NothingHeld { generation })?;
        match (&open.label, &mut open.held) {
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
