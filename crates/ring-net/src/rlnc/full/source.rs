//! Makes packets from the pieces themselves.

use ring_core::algebra::Ring;
use ring_core::reference::Columns;
use ring_core::{Lane, Layout};

use super::mixer::Mixer;
use super::packet;
use crate::rlnc::error::Error;
use crate::rlnc::format::{Format, MAX_PIECES};
use crate::rlnc::message::Label;
use crate::rlnc::options::Options;

#[derive(Debug)]
pub(in crate::rlnc) struct Source {
    mixer: Mixer,
    shifts: Shifts,
}

impl Source {
    pub(in crate::rlnc) fn new(format: Format, options: &Options) -> Result<Self, Error> {
        let mixer = Mixer::new(format, options.backend, options.rng())?;
        Ok(Self { mixer, shifts: Shifts::new(format.layout) })
    }

    /// Replaces `packet` with the `plain` piece, or else with a new mix.
    pub(in crate::rlnc) fn write<'a>(
        &mut self,
        label: &Label,
        plain: Option<u8>,
        piece: impl Fn(usize) -> &'a [u8],
        packet: &mut Vec<u8>,
    ) -> Result<(), Error> {
        let (format, pieces) = (label.message.format, label.pieces);
        packet::write(label, packet, |body| {
            let (payload, coefficients) = body.split_at_mut(format.piece_bytes());
            let Some(index) = plain.map(usize::from) else {
                self.shifts.write(self.mixer.draw(pieces, pieces), coefficients);
                return self.mixer.mix(piece, payload);
            };
            let mut shifts = [format.layout.prime() as u8; MAX_PIECES];
            shifts[index] = 0;
            self.shifts.write(&shifts[..pieces], coefficients);
            payload.copy_from_slice(piece(index));
            Ok(())
        })
    }
}

/// The coefficients that a source uses.
#[derive(Debug)]
struct Shifts {
    lane: Lane,
    /// For each stored row, its value in S⁰ to S^(p-1), and then in zero.
    rows: Vec<[u64; 16]>,
}

impl Shifts {
    fn new(layout: Layout) -> Self {
        let (one, p) = (Columns::new(layout).ring().one(), layout.prime());
        let row = |t: usize| {
            std::array::from_fn(|n| if n < p { one.coefficients()[(t + n) % p] } else { 0 })
        };
        Self { lane: layout.lane(), rows: (0..p - 1).map(row).collect() }
    }

    fn write(&self, shifts: &[u8], coefficients: &mut [u8]) {
        match self.lane {
            Lane::U8 => self.write_lanes::<1>(shifts, coefficients),
            Lane::U16 => self.write_lanes::<2>(shifts, coefficients),
            Lane::U32 => self.write_lanes::<4>(shifts, coefficients),
            Lane::U64 => self.write_lanes::<8>(shifts, coefficients),
        }
    }

    /// The coefficients are laid out like a shard: whole blocks, then a narrow one.
    fn write_lanes<const BYTES: usize>(&self, shifts: &[u8], coefficients: &mut [u8]) {
        let mut lanes = coefficients.as_chunks_mut::<BYTES>().0.iter_mut();
        for block in shifts.chunks(Layout::DEFAULT_PACKET / BYTES) {
            for row in &self.rows {
                for (&shift, lane) in block.iter().zip(&mut lanes) {
                    lane.copy_from_slice(&row[usize::from(shift % 16)].to_le_bytes()[..BYTES]);
                }
            }
        }
    }
}
