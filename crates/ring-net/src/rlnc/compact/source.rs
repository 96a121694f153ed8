//! Makes packets from the pieces themselves.

use fastrand::Rng;
use ring_simd::ShiftedSum;

use super::packet;
use super::recipe::Recipe;
use super::shifts::Shifts;
use crate::rlnc::error::Error;
use crate::rlnc::message::Label;
use crate::rlnc::options::Options;

#[derive(Debug)]
pub(in crate::rlnc) struct Source {
    rng: Rng,
    sum: ShiftedSum,
}

impl Source {
    pub(in crate::rlnc) fn new(options: &Options) -> Result<Self, Error> {
        Ok(Self { rng: options.rng(), sum: ShiftedSum::new(options.backend)? })
    }

    /// Replaces `packet` with the `plain` piece, or else with a new mix.
    pub(in crate::rlnc) fn write<'a>(
        &mut self,
        label: &Label,
        plain: Option<u8>,
        piece: impl Fn(usize) -> &'a [u8],
        packet: &mut Vec<u8>,
    ) -> Result<(), Error> {
        if let Some(index) = plain {
            return packet::write(label, Recipe::Plain(index), packet, |payload| {
                payload.copy_from_slice(piece(index.into()));
                Ok(())
            });
        }
        let (seed, shifts) = Shifts::draw(&mut self.rng, label.pieces);
        packet::write(label, Recipe::Seeded(seed), packet, |payload| {
            self.sum.run(shifts.groups(&piece), payload)
        })
    }
}
