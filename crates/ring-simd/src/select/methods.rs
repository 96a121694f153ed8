//! Which kernels compute a step.

use ring_gen::{Target, WRAPPED_ROWS};

use crate::kernels::{Kernels, op};
use crate::steps::{Counts, Operand, Operation, POWERS, Signature, Slot, Step, Steps};

/// The inputs of each sweep but the first.
pub(crate) const SWEPT: usize = 4;
/// The most of the first.
pub(crate) const MOST_SWEPT: usize = 6;
/// The most inputs of a `mend`.
pub(crate) const MOST_MENDED: usize = 8;

/// All that a choice of kernels depends on, besides the steps.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Setting {
    pub(crate) kernels: Kernels,
    pub(crate) prime: usize,
    pub(crate) counts: Counts,
    pub(crate) accumulates: bool,
}

/// The routines of a program.
pub(crate) struct Methods {
    pub(crate) whole: Method,
    /// For rows that are not a packet, if the one for whole blocks cannot take them.
    pub(crate) narrow: Option<Method>,
    /// For whole blocks that go past the caches.
    pub(crate) streaming: Option<Method>,
}

/// How a whole program is computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    /// Sweeps take the inputs to the outputs, by way of scratch if they cannot store them.
    Sweeps(Sweeps),
    /// One kernel does a whole small rebuild. For whole rows only.
    Mend,
    /// One column lies twice over in scratch, so that its shifts are runs of bytes. For whole rows only.
    Ribbon,
    /// The prime's own kernels, on columns that stay in registers.
    Held,
    /// The kernels for any prime, on columns in scratch. A tally may store the outputs itself.
    General { stores: bool },
}

/// How [`Method::Held`] computes power sums.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum HeldSums {
    /// One kernel for so many, which leaves the highest in registers.
    Together {
        powers: u8,
    },
    Sweeps(Sweeps),
}

/// A sweep of `first` inputs, and `others` after it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Sweeps {
    pub(crate) powers: u8,
    pub(crate) first: u8,
    pub(crate) others: u8,
    /// The last writes the outputs, and perhaps `streams` them.
    pub(crate) stores: bool,
    pub(crate) streams: bool,
}

impl Sweeps {
    /// The first power and the count of each kernel that the inputs go through, which are one or two.
    pub(crate) fn windows(powers: u8) -> impl Iterator<Item = (u8, u8)> {
        let low = powers.min(POWERS as u8);
        [(0, low), (low, powers - low)].into_iter().filter(|&(_, count)| count > 0)
    }
}

/// How many columns of this prime stay in registers, which is 0 unless it has kernels for that.
#[inline]
pub(crate) fn held_columns(kernels: Kernels, prime: usize) -> usize {
    let has = u8::try_from(prime).is_ok_and(|prime| kernels.has(op::HeldClear::key(prime, 0)));
    if has { kernels.target().held_columns(prime) } else { 0 }
}

/// Whether power sums can be one step. If not, they must go term by term.
pub(crate) fn sums_at_once(
    kernels: Option<Kernels>,
    prime: usize,
    positions: usize,
    powers: usize,
    are_outputs: bool,
) -> bool {
    let is_held = |&kernels: &Kernels| held_columns(kernels, prime) > 0;
    kernels.filter(is_held).is_none_or(|kernels| match powers {
        ..=POWERS => held_sums(kernels, prime, positions, powers).is_some(),
        _ => are_outputs,
    })
}

/// Sweeps read each input just once, but they spend as long on one that is absent.
pub(crate) fn held_sums(
    kernels: Kernels,
    prime: usize,
    positions: usize,
    powers: usize,
) -> Option<HeldSums> {
    let has_sums = positions <= prime && kernels.target().has_sums(prime);
    // More sums than are wanted will do.
    let mut counts = powers as u8..=POWERS as u8;
    let together = |&powers: &u8| has_sums && kernels.has(op::Sums::key(prime as u8, powers));
    let together = counts.clone().find(together).map(|powers| HeldSums::Together { powers });
    let swept = |powers| sweeps(kernels, prime as u8, positions, powers, false);
    together.or_else(|| counts.find_map(swept).map(HeldSums::Sweeps))
}

/// Whether [`Method::General`] tallies so many power sums. It slides the first few.
pub(crate) fn tallies_powers(powers: usize) -> bool {
    powers > POWERS
}

/// The same for a sum of so many terms. Fewer are not worth wrapping.
pub(crate) fn tallies_terms(terms: usize) -> bool {
    terms > 5
}

/// The rows of a tally's tile, and the most inputs that are copied at a time.
pub(crate) fn tally(kernels: Kernels, prime: usize) -> (u8, usize) {
    let built =
        (1..=WRAPPED_ROWS as u8 + 1).filter(|&rows| kernels.has(op::Tally::key(true, rows)));
    let rows = built.min_by_key(|&rows| prime.div_ceil(rows.into()) * usize::from(rows + 2));
    let copy_bytes = (prime + WRAPPED_ROWS) * kernels.vector_bytes();
    (rows.expect("every target has such a kernel"), ((28 << 10) / copy_bytes).max(4))
}

/// Whether so many neighbouring unknowns are found by running sums. Fewer take so few divisions that
/// power sums are quicker.
pub(crate) fn cascades(kernels: Option<Kernels>, unknowns: usize) -> bool {
    kernels.is_some() && unknowns >= 5
}

/// Whether the last bytes are multiplied by GFNI, if a kernel takes them at all.
pub(crate) fn field_is_affine(kernels: Kernels) -> Option<bool> {
    let has = |&affine: &bool| kernels.has(op::Field::key(1, false, affine));
    [kernels.has_gfni(), false].into_iter().find(has)
}

impl Setting {
    #[inline(always)]
    pub(crate) fn new(kernels: Kernels, signature: &Signature) -> Self {
        let Signature { layout, counts, accumulates, .. } = *signature;
        Self { kernels, prime: layout.prime(), counts, accumulates }
    }

    pub(crate) fn methods(self, steps: &Steps) -> Methods {
        let (kernels, prime, encoded) = (self.kernels, self.prime, self.encoded(steps));
        let swept = |stores| {
            let (positions, powers) = encoded.filter(|&(_, powers)| powers <= 2 * POWERS)?;
            sweeps(kernels, prime.try_into().ok()?, positions, powers as u8, stores)
        };
        // These have no held kernels, and the two kinds lay out their columns differently.
        let is_general = |step: &Step| match step.operation {
            Operation::Neighbours { .. } => true,
            Operation::PowerSums { sums, .. } => sums.len() > POWERS,
            _ => false,
        };
        // A tile must fit the stored rows.
        let stores = encoded
            .is_some_and(|it| tallies_powers(it.1) && usize::from(tally(kernels, prime).0) < prime);
        let any = match held_columns(kernels, prime) > 0 && !steps.list.iter().any(is_general) {
            true => Method::Held,
            false => swept(false).map_or(Method::General { stores }, Method::Sweeps),
        };
        if let Some(sweeps) = swept(true) {
            let twin = op::Sweep::key(prime as u8, 0, sweeps.powers, SWEPT as u8, true, true, true);
            let streams = sweeps.others > 0 && kernels.has(twin);
            let streaming = streams.then_some(Method::Sweeps(Sweeps { streams, ..sweeps }));
            let narrow = (!kernels.target().has_masks()).then_some(any);
            Methods { whole: Method::Sweeps(sweeps), narrow, streaming }
        } else if steps.mended > 0 && self.mends(steps.mended) {
            Methods { whole: Method::Mend, narrow: Some(any), streaming: None }
        } else if self.updates(steps) && (any != Method::Held || self.prefers_ribbon()) {
            Methods { whole: Method::Ribbon, narrow: Some(any), streaming: None }
        } else {
            Methods { whole: any, narrow: None, streaming: None }
        }
    }

    /// Whether the strips of a row take turns at each few inputs, so that a line of a shard is fetched
    /// once. That takes scratch for each strip, and in a long program reading matters less than that.
    pub(crate) fn strips_take_turns(self, steps: &Steps) -> bool {
        steps.list.len() <= 150 && self.counts.inputs * self.counts.outputs <= 1400
    }

    /// Held kernels save its copies, but take their jumps and each line of parity once for each strip.
    fn prefers_ribbon(self) -> bool {
        match self.kernels.target() {
            Target::Avx2 => self.prime > 11,
            Target::Portable | Target::Avx512 | Target::Neon => false,
        }
    }

    fn mends(self, lost: u8) -> bool {
        let (Counts { inputs, outputs }, p) = (self.counts, self.prime);
        let fits = !self.accumulates
            && inputs.max(p) <= MOST_MENDED
            && lost.count_ones() as usize == outputs;
        fits && self.kernels.has(op::Mend::key(p as u8, inputs as u8, lost))
    }

    /// Whether the program only reads its last input, less any other, and adds a shift of that to each output.
    fn updates(self, steps: &Steps) -> bool {
        let Some((first, writes)) = steps.list.split_first() else { return false };
        let adds_shift = |(n, step): (u8, &Step)| {
            step.operation == Operation::Write(Slot::Output(n))
                && matches!(steps.terms(step), [it] if !it.negated)
        };
        let reads = [(0, Slot::Zeros), (1, Slot::Input(0))]
            .map(|(n, less)| Operation::Read(Slot::Input(n), less));
        let fits = reads.get(self.counts.inputs.wrapping_sub(1)) == Some(&first.operation);
        self.accumulates
            && fits
            && writes.len() == self.counts.outputs
            && (0..=u8::MAX).zip(writes).all(adds_shift)
    }

    /// The numbers of positions and of powers, if the program only writes its first few power sums.
    fn encoded(self, steps: &Steps) -> Option<(usize, usize)> {
        let (first, writes) = steps.list.split_first()?;
        let Operation::PowerSums { positions, sums } = first.operation else { return None };
        let sums = sums.of(&steps.sums);
        let writes_power = |(i, step): (u8, _)| {
            steps.terms(step)
                == [Operand { is_last: true, ..Operand::plain(first.value + u32::from(i)) }]
                && step.operation == Operation::Write(Slot::Output(i))
                && sums[usize::from(i)] == Some(Slot::Zeros)
        };
        let fits = !self.accumulates && sums.len() > 1 && writes.len() == sums.len();
        (fits && (0..=u8::MAX).zip(writes).all(writes_power))
            .then_some((positions.len(), sums.len()))
    }
}

/// The sweeps that cover the positions with the fewest to spare.
fn sweeps(
    kernels: Kernels,
    prime: u8,
    positions: usize,
    powers: u8,
    stores: bool,
) -> Option<Sweeps> {
    let has = |inputs: usize, resumes, stores| {
        let key =
            |(first, n)| op::Sweep::key(prime, first, n, inputs as u8, resumes, stores, false);
        inputs <= MOST_SWEPT && Sweeps::windows(powers).all(|window| kernels.has(key(window)))
    };
    let has_others = has(SWEPT, true, stores);
    for covered in positions..positions + MOST_SWEPT {
        let fewest = covered.saturating_sub(MOST_SWEPT).div_ceil(SWEPT);
        for others in fewest..if has_others { covered.div_ceil(SWEPT) } else { 1 } {
            let first = covered - others * SWEPT;
            if has(first, false, stores && others == 0) {
                let (first, others) = (first as u8, others.try_into().ok()?);
                return Some(Sweeps { powers, first, others, stores, streams: false });
            }
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::Backend;

    #[test]
    fn sweeps_cover_the_positions_with_the_fewest_to_spare() {
        let kernels = Kernels::of(Backend::Portable, ring_core::Lane::U8).unwrap().unwrap();
        let shape = |prime, positions, powers| {
            sweeps(kernels, prime, positions, powers, true).map(|it| (it.first, it.others))
        };
        assert_eq!(
            [8, 9, 10, 11].map(|k| shape(11, k, 4)),
            [(4, 1), (6, 1), (6, 1), (4, 2)].map(Some)
        );
        assert_eq!([shape(5, 3, 2), shape(5, 6, 2), shape(29, 28, 4)], [Some((4, 0)), None, None]);
    }
}
