//! What a relay keeps of one generation.

use std::collections::VecDeque;

use fastrand::Rng;
use ring_simd::{Aligned, Backend, ShiftedSum};

use super::coefficients::Coefficients;
use super::packet;
use super::rank::{Rank, Residues};
use super::recipe::Recipe;
use super::shifts::Shifts;
use crate::rlnc::error::Error;
use crate::rlnc::format::CHECKSUM_BYTES;
use crate::rlnc::message::Label;

#[derive(Debug)]
pub(in crate::rlnc) struct Held {
    sum: ShiftedSum,
    rank: Rank,
    /// The coefficients and payload of each useful packet.
    useful: Vec<(Coefficients, Aligned)>,
    /// The last of those, which have yet to be passed on: each packet as it came, but for its payload.
    waiting: VecDeque<Vec<u8>>,
    /// Room for the coefficients of a mix, and for their list.
    mixed: (Coefficients, Vec<u8>),
}

impl Held {
    pub(in crate::rlnc) fn new(label: &Label, backend: Backend) -> Result<Self, Error> {
        Ok(Self {
            sum: ShiftedSum::new(backend)?,
            rank: Rank::default(),
            useful: Vec::new(),
            waiting: VecDeque::new(),
            mixed: (Coefficients::zeros(label.pieces), Vec::new()),
        })
    }

    pub(in crate::rlnc) fn rank(&self) -> usize {
        self.useful.len()
    }

    /// Keeps a packet if it is independent of the others, and says whether it was.
    pub(in crate::rlnc) fn insert(
        &mut self,
        label: &Label,
        body: &[u8],
        packet: &[u8],
    ) -> Result<bool, Error> {
        let (recipe, payload) =
            Recipe::split(body, label.message.format.pieces()).ok_or(Error::NotAPacket)?;
        let coefficients = recipe.coefficients(label.pieces);
        let is_useful = self.rank.insert(Residues::of(&coefficients));
        if is_useful {
            self.useful.push((coefficients, payload.into()));
            let (rest, checksum) = packet.split_at(packet.len() - CHECKSUM_BYTES);
            self.waiting.push_back([&rest[..rest.len() - payload.len()], checksum].concat());
        }
        Ok(is_useful)
    }

    /// Replaces `packet` with the one that has waited longest, or else with a new mix.
    pub(in crate::rlnc) fn write(
        &mut self,
        rng: &mut Rng,
        label: &Label,
        packet: &mut Vec<u8>,
    ) -> Result<(), Error> {
        if let Some(waiting) = self.waiting.pop_front() {
            let (header, checksum) = waiting.split_at(waiting.len() - CHECKSUM_BYTES);
            let payload = &self.useful[self.useful.len() - self.waiting.len() - 1].1;
            packet.clear();
            [header, payload, checksum].iter().for_each(|part| packet.extend_from_slice(part));
            return Ok(());
        }
        let ((_, shifts), (mixed, bits)) = (Shifts::draw(rng, self.useful.len()), &mut self.mixed);
        self.sum.run(shifts.groups(|n| self.useful[n].0.bytes()), mixed.bytes_mut())?;
        let recipe = Recipe::listing(mixed, label.message.format.pieces(), bits);
        packet::write(label, recipe, packet, |payload| {
            self.sum.run(shifts.groups(|n| &*self.useful[n].1), payload)
        })
    }
}
