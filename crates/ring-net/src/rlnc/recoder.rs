use std::collections::VecDeque;

use ring_core::Lane;
use ring_simd::{Aligned, Multiplier};

use super::echelon::Echelon;
use super::mixer::Mixer;
use super::packet::{Message, Packet};
use super::{Error, Options};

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
    message: Option<(Message, Mixer)>,
    /// The most recently heard of come first.
    open: VecDeque<(u32, Held)>,
}

#[derive(Debug)]
struct Held {
    pieces: usize,
    echelon: Echelon,
    bodies: Vec<Aligned>,
    /// How many of the bodies are sure to have been part of a packet that went out.
    passed_on: usize,
}

impl Recoder {
    /// A relay for the message with this identity.
    pub fn new(id: u64, options: Options) -> Result<Self, Error> {
        Multiplier::new(options.backend, Lane::U8)?;
        Ok(Self { id, options, message: None, open: VecDeque::new() })
    }

    /// Takes in one packet. After an error the relay is unchanged.
    pub fn receive(&mut self, packet: &[u8]) -> Result<Kept, Error> {
        let known = self.message.as_ref().map(|(message, _)| *message);
        let Packet { message, generation, body } = Packet::parse(packet, self.id, known)?;
        let (format, backend, pieces) =
            (message.format, self.options.backend, message.span(generation)?.1);
        if known.is_none() {
            self.message = Some((message, Mixer::new(format, backend, self.options.rng())?));
        }
        let place = self.open.iter().position(|(open, _)| *open == generation);
        let (_, mut held) = place.and_then(|place| self.open.remove(place)).unwrap_or_else(|| {
            (
                generation,
                Held {
                    pieces,
                    echelon: Echelon::new(format, pieces),
                    bodies: Vec::new(),
                    passed_on: 0,
                },
            )
        });
        let is_useful =
            held.echelon.insert(&Multiplier::new(backend, format.layout.lane())?, body)?;
        held.bodies.extend(is_useful.then(|| Aligned::from(body)));
        let rank = held.bodies.len();
        if rank > 0 {
            self.open.push_front((generation, held));
            self.open.truncate(self.options.max_open.get());
        }
        Ok(Kept { generation, is_useful, rank })
    }

    /// Replaces `packet` with a new mix of the packets held for a generation.
    pub fn packet(&mut self, generation: u32, packet: &mut Vec<u8>) -> Result<(), Error> {
        let held = self.open.iter_mut().find(|(open, _)| *open == generation);
        let ((message, mixer), (_, held)) =
            self.message.as_mut().zip(held).ok_or(Error::NothingHeld { generation })?;
        // A body that has just arrived makes the packet news to the next hop.
        mixer.draw(held.bodies.len(), held.passed_on);
        held.passed_on = held.bodies.len().min(held.passed_on + 1);
        // The coefficients are columns like any other, so one pass mixes them too.
        message.write(generation, held.pieces, packet, |body| {
            mixer.mix(|index| &held.bodies[index], body)
        })
    }
}
