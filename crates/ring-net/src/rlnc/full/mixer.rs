//! Random sums of shifted buffers: the only arithmetic that sources and relays do on payloads.

use fastrand::Rng;
use ring_simd::{Aligned, Backend, Buffer, Builder, Destination, PowerSum, Program};

use crate::rlnc::error::Error;
use crate::rlnc::format::{Format, MAX_PIECES, MAX_PRIME};

/// The partial sums of one step stay in L1.
const PARTIAL_BYTES: usize = 16 << 10;

/// Buffers with the same shift are added first, so each shift is applied once.
#[derive(Debug)]
pub(in crate::rlnc) struct Mixer {
    rng: Rng,
    /// The sum of as many buffers as the index.
    sums: Vec<Program>,
    /// Σₙ Sⁿ partialₙ.
    shift_and_add: Program,
    prime: usize,
    /// For each buffer, its shift, or p if it is left out.
    shifts: Vec<u8>,
    partials: Aligned,
    step: usize,
}

impl Mixer {
    pub(in crate::rlnc) fn new(format: Format, backend: Backend, rng: Rng) -> Result<Self, Error> {
        let (layout, p) = (format.layout, format.layout.prime());
        let sum = |count| Builder::new(backend, layout)?.finish_as_sum(0, count);
        let sums = (0..=format.pieces()).map(sum).collect::<Result<_, _>>()?;
        let mut builder = Builder::new(backend, layout)?;
        // The plain sum is thrown away, but asking for it too selects the quickest kernel.
        let total = |power| PowerSum {
            power,
            subtract: None,
            destination: Destination::Output(power.into()),
        };
        builder.power_sums(&(0..p).map(Some).collect::<Vec<_>>(), &[total(0), total(1)]);
        let step = (PARTIAL_BYTES / p).next_multiple_of(2 * layout.block_bytes());
        let (shifts, partials) = (Vec::new(), Aligned::zeroed((p + 1) * step));
        Ok(Self { rng, sums, shift_and_add: builder.finish()?, prime: p, shifts, partials, step })
    }

    /// Gives each of `count` buffers one of the p shifts or leaves it out, with equal odds, but
    /// never leaves out all. Leaving out matters: with p = 3 it completes the field modulo 2.
    /// The buffer `required`, if there is one, is never left out.
    pub(super) fn draw(&mut self, count: usize, required: usize) -> &[u8] {
        let p = self.prime as u8;
        self.shifts.resize(count, 0);
        loop {
            // One random word is a fraction with at least eight good digits in base p + 1.
            for shifts in self.shifts.chunks_mut(8) {
                let mut fraction = self.rng.u64(..);
                for shift in shifts {
                    let scaled = u128::from(fraction) * u128::from(p + 1);
                    (*shift, fraction) = ((scaled >> 64) as u8, scaled as u64);
                }
            }
            if self.shifts.get(required) != Some(&p) && self.shifts.iter().any(|&shift| shift != p)
            {
                return &self.shifts;
            }
        }
    }

    /// Overwrites `output` with the drawn sum of buffers that are as long.
    pub(super) fn mix<'a>(
        &mut self,
        buffer: impl Fn(usize) -> &'a [u8],
        output: &mut [u8],
    ) -> Result<(), Error> {
        // Sorted without branches, which would mispredict on random shifts.
        let (mut groups, mut counts) = ([[0u8; MAX_PIECES]; MAX_PRIME + 1], [0; MAX_PRIME + 1]);
        for (index, shift) in self.shifts.iter().map(|&shift| usize::from(shift)).enumerate() {
            groups[shift][counts[shift]] = index as u8;
            counts[shift] += 1;
        }
        let (partials, unused) = self.partials.split_at_mut(self.prime * self.step);
        for (output, start) in output.chunks_mut(self.step).zip((0..).step_by(self.step)) {
            let len = output.len();
            for ((group, &count), partial) in
                groups.iter().zip(&counts).zip(partials.chunks_mut(self.step))
            {
                let inputs = group[..count]
                    .iter()
                    .map(|&index| Buffer::Input(&buffer(index.into())[start..][..len]));
                self.sums[count].run(inputs.chain([Buffer::Output(&mut partial[..len])]))?;
            }
            let partials = partials.chunks(self.step).map(|partial| Buffer::Input(&partial[..len]));
            self.shift_and_add
                .run(partials.chain([&mut unused[..len], output].map(Buffer::Output)))?;
        }
        Ok(())
    }
}
