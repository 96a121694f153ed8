//! Random sums of shifted buffers: the only arithmetic that sources and relays do on payloads.

use fastrand::Rng;
use ring_simd::{Backend, Buffer, Builder, Destination, PowerSum, Program};

use super::aligned::Aligned;
use super::{Error, Format};

/// The partial sums of one step stay in L1.
const PARTIAL_BYTES: usize = 16 << 10;

/// Buffers with the same shift are added first, so each shift is applied once.
#[derive(Debug)]
pub(super) struct Mixer {
    rng: Rng,
    /// The sum of as many buffers as the index.
    sums: Vec<Program>,
    /// Σₙ Sⁿ partialₙ.
    shift_and_add: Program,
    /// For each shift, the buffers that have it.
    groups: Vec<Vec<u8>>,
    partials: Aligned,
    step: usize,
}

impl Mixer {
    pub(super) fn new(format: Format, backend: Backend, rng: Rng) -> Result<Self, Error> {
        let (layout, p) = (format.layout, format.layout.prime());
        let sum = |count| Builder::new(backend, layout)?.finish_as_sum(0, count);
        let sums = (0..=format.pieces()).map(sum).collect::<Result<_, _>>()?;
        let mut builder = Builder::new(backend, layout)?;
        let total = PowerSum { power: 1, subtract: None, destination: Destination::Output(0) };
        builder.power_sums(&(0..p).map(Some).collect::<Vec<_>>(), &[total]);
        let step = (PARTIAL_BYTES / p).next_multiple_of(2 * layout.block_bytes());
        let (groups, partials) = (vec![Vec::new(); p], Aligned::zeroed(p * step));
        Ok(Self { rng, sums, shift_and_add: builder.finish()?, groups, partials, step })
    }

    /// Gives each of `count` buffers one of the p shifts or leaves it out, with equal odds, but
    /// never leaves out all. Leaving out matters: with p = 3 it completes the field modulo 2.
    pub(super) fn draw(&mut self, count: usize) {
        self.groups.iter_mut().for_each(Vec::clear);
        let choices = self.groups.len() + 1;
        while self.groups.iter().all(Vec::is_empty) {
            for index in 0..count {
                if let Some(group) = self.groups.get_mut(self.rng.u32(..choices as u32) as usize) {
                    group.push(index as u8);
                }
            }
        }
    }

    /// Each buffer of the last draw, with its shift.
    pub(super) fn drawn(&self) -> impl Iterator<Item = (usize, usize)> {
        self.groups
            .iter()
            .enumerate()
            .flat_map(|(shift, group)| group.iter().map(move |&index| (index.into(), shift)))
    }

    /// Overwrites `output` with the drawn sum of buffers that are as long.
    pub(super) fn mix<'a>(
        &mut self,
        buffer: impl Fn(usize) -> &'a [u8],
        output: &mut [u8],
    ) -> Result<(), Error> {
        for (output, start) in output.chunks_mut(self.step).zip((0..).step_by(self.step)) {
            let len = output.len();
            for (group, partial) in self.groups.iter().zip(self.partials.chunks_mut(self.step)) {
                let inputs =
                    group.iter().map(|&index| Buffer::Input(&buffer(index.into())[start..][..len]));
                self.sums[group.len()].run(inputs.chain([Buffer::Output(&mut partial[..len])]))?;
            }
            let partials =
                self.partials.chunks(self.step).map(|partial| Buffer::Input(&partial[..len]));
            self.shift_and_add.run(partials.chain([Buffer::Output(output)]))?;
        }
        Ok(())
    }
}
