//! How a whole program is computed.

use ring_gen::Target;

use super::setting::{Setting, held_columns};
use super::sums::{FixedSums, SWEPT, Sweeps, tallies_powers, tallies_terms, tally};
use crate::kernels::op;
use crate::steps::{Operation, Step, Steps};

/// The routines of a program.
pub(crate) struct Methods {
    pub(crate) whole: Method,
    /// For rows that are not a packet, if the one for whole blocks cannot take them.
    pub(crate) narrow: Option<Method>,
    /// For whole blocks that go past the caches.
    pub(crate) streaming: Option<Method>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Method {
    /// Sweeps take the inputs to the outputs.
    Sweeps(Sweeps),
    /// One kernel rebuilds the positions of these bits. For whole rows only.
    Mend(u8),
    /// One kernel adds shifts by multiples of this stride. For whole rows only, unless they are masked.
    Update(u8),
    /// One column lies twice over in scratch, so that its shifts are runs of bytes. For whole rows only.
    Ribbon,
    /// Tallies take the inputs to the outputs.
    Tallies,
    /// Step by step, on columns that are `held` in registers or else all in scratch. If any
    /// is tallied, each has room for what it `wraps`.
    Steps { held: bool, first_sums: Option<FixedSums>, wraps: bool },
}

impl Setting {
    pub(crate) fn methods(self, steps: &Steps) -> Methods {
        let (kernels, prime, encoded) = (self.kernels, self.prime, self.encoded(steps));
        let held = held_columns(kernels, prime) > 0;
        let tallies = |step: &Step| match step.operation {
            Operation::PowerSums { sums, .. } => tallies_powers(sums.len()),
            Operation::Solve { .. } => false,
            _ => !held && tallies_terms(steps.terms(step).len()),
        };
        // The columns of sweeps have no room to be wrapped, and a tile must fit the stored rows.
        let first_sums = self.fixed_sums(steps).filter(|_| !steps.list[1..].iter().any(tallies));
        let wraps = first_sums.is_none() && steps.list.iter().any(tallies);
        let stores = wraps && encoded.is_some() && tally(kernels, prime).0 < prime;
        let any = if stores { Method::Tallies } else { Method::Steps { held, first_sums, wraps } };
        let swept = encoded.and_then(|(positions, powers)| self.sweeps(positions, powers, true));
        if let Some(sweeps) = swept {
            let twin = op::Sweep::key(prime as u8, 0, sweeps.powers, SWEPT as u8, true, true, true);
            let streams = sweeps.others > 0 && kernels.has(twin);
            let streaming = streams.then_some(Method::Sweeps(Sweeps { streams, ..sweeps }));
            let narrow = (!kernels.target().has_masks() || sweeps.others == 0).then_some(any);
            Methods { whole: Method::Sweeps(sweeps), narrow, streaming }
        } else if let Some(lost) = self.mended(steps) {
            Methods { whole: Method::Mend(lost), narrow: Some(any), streaming: None }
        } else if let Some(stride) =
            self.updates(steps).then(|| self.update_stride(steps)).flatten()
        {
            let narrow = (!kernels.target().has_masks()).then_some(any);
            Methods { whole: Method::Update(stride), narrow, streaming: None }
        } else if self.updates(steps) && (!held || self.prefers_ribbon()) {
            Methods { whole: Method::Ribbon, narrow: Some(any), streaming: None }
        } else {
            Methods { whole: any, narrow: None, streaming: None }
        }
    }

    /// Whether the strips of a row take turns at each few inputs, so that a line of a shard is fetched
    /// once. That takes scratch for each strip, and in a long program reading matters less than that.
    pub(crate) fn strips_take_turns(self, steps: &Steps) -> bool {
        let sums_and_divisions = steps.list.len() + 3 * steps.divisions() / 2;
        sums_and_divisions <= 150 && self.counts.inputs * self.counts.outputs <= 1400
    }

    /// Held kernels save its copies, but take their jumps and each line of parity once for each strip.
    fn prefers_ribbon(self) -> bool {
        match self.kernels.target() {
            Target::Avx2 => self.prime > 11,
            Target::Portable | Target::Avx512 | Target::Neon => false,
        }
    }
}
