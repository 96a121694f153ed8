//! Which kernels compute a step.

use core::ops::Range;

use crate::kernels::{Kernels, op};
use crate::steps::{Counts, Operand, Operation, POWERS, Slot, Step, Steps};

/// The inputs of each sweep but the first.
pub(crate) const SWEPT: usize = 4;

/// All that a choice of kernels depends on, besides the steps.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Setting {
    pub(crate) kernels: Kernels,
    pub(crate) prime: usize,
    pub(crate) counts: Counts,
    pub(crate) accumulates: bool,
}

/// The rows that a routine is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rows {
    /// Those of a packet, and if that costs nothing, any others.
    Whole,
    Any,
}

/// How a whole program is computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    /// Sweeps take the inputs to the outputs, by way of scratch if they cannot store them.
    Sweeps(Sweeps),
    /// One column lies twice over in scratch, so that its shifts are runs of bytes. For whole rows only.
    Ribbon,
    /// The prime's own kernels, on columns that stay in registers.
    Held,
    /// The kernels for any prime, on columns in scratch.
    General,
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
    pub(crate) others: usize,
    /// The last writes the outputs.
    pub(crate) stores: bool,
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
    let has_method = |kernels| {
        held_columns(kernels, prime) == 0
            || if powers > POWERS {
                are_outputs
            } else {
                together(kernels, prime, positions, powers).is_some()
                    || sweeps(kernels, prime, positions, powers, false).is_some()
            }
    };
    kernels.is_none_or(has_method)
}

/// The runs of powers that one kernel sums together, so that they take in all the wanted `sums`.
pub(crate) fn windows<T>(sums: &[Option<T>]) -> impl Iterator<Item = Range<usize>> + Clone {
    let from = move |from: usize| {
        let first = (from..sums.len()).find(|&i| sums[i].is_some())?;
        // The lowest powers are read straight from the shards.
        let start = if first < POWERS && from == 0 { 0 } else { first };
        Some(start..(first..sums.len().min(start + POWERS)).rfind(|&i| sums[i].is_some())? + 1)
    };
    core::iter::successors(from(0), move |last| from(last.end))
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
    pub(crate) fn method(self, steps: &Steps, rows: Rows) -> Method {
        let Self { kernels, prime, .. } = self;
        let may_store = rows == Rows::Whole || kernels.target().has_masks();
        let swept = |stores| {
            let (positions, powers) = self.encoded(steps)?;
            sweeps(kernels, prime, positions, powers, stores)
                .filter(|it| usize::from(it.powers) == powers)
                .map(Method::Sweeps)
        };
        // These have no held kernels, and the two kinds lay out their columns differently.
        let is_general = |step: &Step| match step.operation {
            Operation::Neighbours { .. } => true,
            Operation::PowerSums { sums, .. } => sums.len() > POWERS,
            _ => false,
        };
        let is_held = held_columns(kernels, prime) > 0 && !steps.list.iter().any(is_general);
        let chosen = may_store.then(|| swept(true)).flatten();
        chosen
            .or(is_held.then_some(Method::Held))
            .or_else(|| (rows == Rows::Whole && self.updates(steps)).then_some(Method::Ribbon))
            .or_else(|| swept(false))
            .unwrap_or(Method::General)
    }

    /// Whether a method for whole rows cannot take narrow ones.
    pub(crate) fn needs_narrow_routine(self, method: Method) -> bool {
        match method {
            Method::Sweeps(sweeps) => sweeps.stores && !self.kernels.target().has_masks(),
            Method::Ribbon => true,
            Method::Held | Method::General => false,
        }
    }

    /// Whether the strips of a row take turns at each few inputs, so that a line of a shard is fetched
    /// once. That takes scratch for each strip, and in a long program reading matters less than that.
    pub(crate) fn strips_take_turns(self, steps: &Steps) -> bool {
        steps.list.len() <= 150 && self.counts.inputs * self.counts.outputs <= 1400
    }

    /// Whether large buffers get an op that prefetches each input. If not, the kernels see to that.
    #[inline(always)]
    pub(crate) fn prefetches_by_ops(self) -> bool {
        !self.kernels.target().fetches_in_kernels()
    }

    /// Sweeps read each input just once, but they spend as long on one that is absent.
    pub(crate) fn held_sums(self, steps: &Steps, positions: usize, powers: usize) -> HeldSums {
        let together = || together(self.kernels, self.prime, positions, powers);
        let swept =
            || sweeps(self.kernels, self.prime, positions, powers, false).map(HeldSums::Sweeps);
        let method = match self.encoded(steps) {
            Some(_) => swept().or_else(together),
            None => together().or_else(swept),
        };
        method.expect("`sums_at_once` has found one")
    }

    /// Whether the program only reads one column, and adds shifts of it to outputs.
    fn updates(self, steps: &Steps) -> bool {
        let Some((first, writes)) = steps.list.split_first() else { return false };
        let adds_shift = |step: &Step| match (step.operation, steps.terms(step)) {
            (Operation::Write(_), [term]) => !term.negated,
            _ => false,
        };
        self.accumulates
            && matches!(first.operation, Operation::Read(..))
            && writes.iter().all(adds_shift)
    }

    /// The numbers of positions and of powers, if the program only writes its first few power sums.
    fn encoded(self, steps: &Steps) -> Option<(usize, usize)> {
        let (first, writes) = steps.list.split_first()?;
        let Operation::PowerSums { positions, sums } = first.operation else { return None };
        let sums = sums.of(&steps.sums);
        let writes_power = |(i, step): (u8, _)| {
            steps.terms(step) == [Operand::plain(first.value + u32::from(i))]
                && matches!(step.operation, Operation::Write(Slot::Output(output)) if output == i)
                && sums[usize::from(i)] == Some(Slot::Zeros)
        };
        let fits = !self.accumulates && sums.len() > 1 && writes.len() == sums.len();
        (fits && (0..=u8::MAX).zip(writes).all(writes_power))
            .then_some((positions.len(), sums.len()))
    }
}

fn together(kernels: Kernels, prime: usize, positions: usize, powers: usize) -> Option<HeldSums> {
    let prime = u8::try_from(prime).ok().filter(|_| positions <= prime)?;
    let powers =
        (powers..=POWERS).find(|&powers| kernels.has(op::Sums::key(prime, powers as u8)))?;
    Some(HeldSums::Together { powers: powers as u8 })
}

fn sweeps(
    kernels: Kernels,
    prime: usize,
    positions: usize,
    powers: usize,
    stores: bool,
) -> Option<Sweeps> {
    let prime = u8::try_from(prime).ok().filter(|_| powers <= 2 * POWERS)?;
    // Sums that stay in scratch can be more than are wanted.
    (powers..=if stores { powers } else { powers.max(POWERS) })
        .find_map(|powers| cover(kernels, prime, positions, powers as u8, stores))
}

/// The sweeps that cover the positions with the fewest to spare.
fn cover(
    kernels: Kernels,
    prime: u8,
    positions: usize,
    powers: u8,
    stores: bool,
) -> Option<Sweeps> {
    let has = |inputs, resumes, stores| {
        let has = |(first, powers)| {
            kernels.has(op::Sweep::key(prime, first, powers, inputs, resumes, stores, false))
        };
        Sweeps::windows(powers).all(has)
    };
    let has_others = has(SWEPT as u8, true, stores);
    let cover = |first: u8| {
        let others = positions.saturating_sub(first.into()).div_ceil(SWEPT);
        let others = if stores && has(first, false, stores) {
            others
        } else {
            others.max(has_others.into())
        };
        let exists = if others == 0 {
            has(first, false, stores)
        } else {
            has_others && has(first, false, false)
        };
        exists.then_some((usize::from(first) + SWEPT * others, others, first))
    };
    let (_, others, first) = (2..=7).filter_map(cover).min()?;
    Some(Sweeps { powers, first, others, stores })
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
