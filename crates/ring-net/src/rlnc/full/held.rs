//! What a relay keeps of one generation.

use ring_simd::{Aligned, Backend, Multiplier};

use super::echelon::Echelon;
use super::mixer::Mixer;
use super::packet;
use crate::rlnc::error::Error;
use crate::rlnc::message::Label;

#[derive(Debug)]
pub(in crate::rlnc) struct Held {
    multiplier: Multiplier,
    echelon: Echelon,
    bodies: Vec<Aligned>,
    /// How many of the bodies are sure to have been part of a packet that went out.
    passed_on: usize,
}

impl Held {
    pub(in crate::rlnc) fn new(label: &Label, backend: Backend) -> Result<Self, Error> {
        let format = label.message.format;
        let multiplier = Multiplier::new(backend, format.layout.lane())?;
        let echelon = Echelon::new(format, label.pieces);
        Ok(Self { multiplier, echelon, bodies: Vec::new(), passed_on: 0 })
    }

    pub(in crate::rlnc) fn rank(&self) -> usize {
        self.bodies.len()
    }

    /// Keeps a body if it is independent of the others, and says whether it was.
    pub(in crate::rlnc) fn insert(&mut self, body: &[u8]) -> Result<bool, Error> {
        let is_useful = self.echelon.insert(&self.multiplier, body)?;
        self.bodies.extend(is_useful.then(|| Aligned::from(body)));
        Ok(is_useful)
    }

    pub(in crate::rlnc) fn write(
        &mut self,
        mixer: &mut Mixer,
        label: &Label,
        packet: &mut Vec<u8>,
    ) -> Result<(), Error> {
        // A body that has just arrived makes the packet news to the next hop.
        mixer.draw(self.bodies.len(), self.passed_on);
        self.passed_on = self.bodies.len().min(self.passed_on + 1);
        // The coefficients are columns like any other, so one pass mixes them too.
        packet::write(label, packet, |body| mixer.mix(|index| &self.bodies[index], body))
    }
}
