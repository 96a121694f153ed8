//! Which kernels compute a step. [`select`] is the one place that decides.

use ring_gen::Kernel;

use crate::kernels::Kernels;
use crate::slot::Slot;
use crate::steps::{Action, Operand, POWERS, Steps, power_count};

/// The inputs of each sweep but the first.
pub(crate) const SWEPT: usize = 4;

/// The blocks that ops are for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rows {
    /// A packet wide.
    Whole,
    /// Narrower, so that vectors overlap and must be written last row first.
    Any,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    /// The prime's own kernels, on columns that stay in registers.
    Held,
    /// For power sums: the prime's own kernel for so many, which leaves the highest in registers.
    Sums { powers: u8 },
    /// The kernels for any prime, on columns in scratch.
    General,
    /// For power sums: the prime's own sweeps.
    Sweeps(Sweeps),
}

/// One sweep of `first` inputs, and `others` after it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Sweeps {
    pub(crate) powers: u8,
    pub(crate) first: u8,
    pub(crate) others: usize,
    /// The last writes the outputs, and that is the whole program.
    pub(crate) stores: bool,
}

/// How many columns of this prime stay in registers, which is 0 unless it has kernels for that.
pub(crate) fn held_columns(kernels: Kernels, prime: usize) -> usize {
    let held =
        |prime| kernels.find(Kernel::Held { prime, column: 0, action: ring_gen::Action::Clear });
    u8::try_from(prime).ok().and_then(held).map_or(0, |_| kernels.target().held_columns(prime))
}

/// The method for a step of a program, or with no step the one for its arithmetic on columns.
pub(crate) fn select(
    kernels: Kernels,
    prime: usize,
    steps: &Steps,
    step: Option<&Action>,
    rows: Rows,
) -> Method {
    // The cascade has no fixed kernels, and the two kinds lay out their columns differently.
    let has_cascade =
        steps.list.iter().any(|step| matches!(step.action, Action::Neighbours { .. }));
    let held = if has_cascade { 0 } else { held_columns(kernels, prime) };
    let usual = if held > 0 { Method::Held } else { Method::General };
    let Some(Action::PowerSums { positions, sums }) = step else { return usual };

    let powers = power_count(sums);
    let sweeps = |stores| sweeps(kernels, prime, positions.len(), powers, stores);
    let is_encoder = is_encoder(steps, sums, powers);
    // Sweeps read each input just once, but they spend as long on one that is absent.
    let direct = (rows == Rows::Whole && is_encoder).then(|| sweeps(true)).flatten();
    let in_registers = || held_sums(kernels, prime, positions.len(), powers).filter(|_| held > 0);
    let swept = || sweeps(false).filter(|_| held > 0);
    direct
        .or_else(|| {
            if is_encoder { swept().or_else(in_registers) } else { in_registers().or_else(swept) }
        })
        .unwrap_or(usual)
}

/// Whether [`select`] has a method for these power sums. If not, they must go term by term.
pub(crate) fn can_sum(kernels: Kernels, prime: usize, positions: usize, powers: u8) -> bool {
    held_columns(kernels, prime) == 0
        || held_sums(kernels, prime, positions, powers)
            .or_else(|| sweeps(kernels, prime, positions, powers, false))
            .is_some()
}

fn held_sums(kernels: Kernels, prime: usize, positions: usize, powers: u8) -> Option<Method> {
    let prime = u8::try_from(prime).ok().filter(|_| positions <= prime)?;
    let powers = (powers..=POWERS as u8)
        .find(|&powers| kernels.find(Kernel::Sums { prime, powers }).is_some())?;
    Some(Method::Sums { powers })
}

/// Whether the program does nothing but write its first few power sums, in order.
fn is_encoder(steps: &Steps, sums: &[Option<Slot>], powers: u8) -> bool {
    let Some((first, writes)) = steps.list.split_first() else { return false };
    let writes_power = |(i, step): (u8, _)| {
        steps.terms(step) == [Operand::plain(first.value + u32::from(i))]
            && matches!(step.action, Action::Write(Slot::Output(output)) if output == i)
            && sums[usize::from(i)] == Some(Slot::Zeros)
    };
    powers > 1 && writes.len() == usize::from(powers) && (0..).zip(writes).all(writes_power)
}

fn sweeps(
    kernels: Kernels,
    prime: usize,
    positions: usize,
    powers: u8,
    stores: bool,
) -> Option<Method> {
    let prime = u8::try_from(prime).ok()?;
    // Sums that stay in scratch can be more than are wanted.
    (powers..=if stores { powers } else { POWERS as u8 })
        .find_map(|powers| cover(kernels, prime, positions, powers, stores))
}

/// The sweeps that cover the positions with the fewest to spare.
fn cover(
    kernels: Kernels,
    prime: u8,
    positions: usize,
    powers: u8,
    stores: bool,
) -> Option<Method> {
    let has = |inputs, resumes, stores| {
        kernels
            .find(Kernel::Sweep { prime, powers, inputs, resumes, stores, streams: false })
            .is_some()
    };
    let has_others = has(SWEPT as u8, true, stores);
    let cover = |first: u8| {
        let others = positions.saturating_sub(first.into()).div_ceil(SWEPT);
        let others = if has(first, false, stores) && stores {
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
    Some(Method::Sweeps(Sweeps { powers, first, others, stores }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::Backend;

    #[test]
    fn sweeps_cover_the_positions_with_the_fewest_to_spare() {
        let kernels = Kernels::of(Backend::Portable, ring_core::Lane::U8).unwrap().unwrap();
        let shape =
            |prime, positions, powers| match sweeps(kernels, prime, positions, powers, true)? {
                Method::Sweeps(Sweeps { first, others, .. }) => Some((first, others)),
                _ => None,
            };
        assert_eq!(
            [8, 9, 10, 11].map(|k| shape(11, k, 4)),
            [(4, 1), (6, 1), (6, 1), (4, 2)].map(Some)
        );
        assert_eq!([shape(5, 3, 2), shape(5, 6, 2), shape(29, 28, 4)], [Some((4, 0)), None, None]);
    }
}
