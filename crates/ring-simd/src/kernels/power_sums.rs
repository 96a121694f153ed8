//! The op that makes Σⱼ S^(i·j) xⱼ for the first few powers i, and the choice of its kernel.

use super::shape::Shapes;
use super::{Slot, serial, single, sweep};
use crate::vector::Isa;

/// The largest prime with such kernels, and so the most positions.
pub(crate) const MAX_PRIME: usize = 23;
/// The most sums that can be stored, or lose an input.
pub(crate) const POWERS: usize = 4;
pub(crate) const MAX_POWERS: usize = 8;

#[derive(Clone, Copy, Debug)]
pub(crate) struct PowerSums {
    pub(crate) kernel: Shapes<Self>,
    /// The inputs, by position.
    pub(crate) sources: [Slot; MAX_PRIME],
    /// How many sums are made, from 2 on. The arrays below have an entry for each.
    pub(crate) count: usize,
    /// Either each sum goes to an output, or each goes to a column, less an input.
    pub(crate) are_stored: bool,
    pub(crate) buffers: [Slot; POWERS],
    pub(crate) columns: [u32; MAX_POWERS],
}

/// What a kernel is needed for.
#[derive(Clone, Copy)]
pub(crate) struct Demand {
    pub(crate) prime: usize,
    pub(crate) count: usize,
    /// How many inputs are present.
    pub(crate) inputs: usize,
}

#[derive(Clone, Copy)]
pub(crate) struct Choice {
    pub(crate) kernel: Shapes<PowerSums>,
    /// Whether a stored sum may have no output.
    pub(crate) can_drop: bool,
}

pub(crate) type Lookup = fn(Demand) -> Option<Choice>;

pub(super) fn lookup<I: Isa, B: Isa>(demand: Demand) -> Option<Choice> {
    let other = single::lookup::<I, B>(demand.prime, demand.count)
        .or_else(|| serial::lookup::<I>(demand.prime));
    let Some(standard) = sweep::lookup::<I>(demand) else {
        return Some(Choice { kernel: other?, can_drop: true });
    };
    // A sweep cannot take a narrow block in place.
    let kernel = other.map_or(Shapes::only(standard), |other| Shapes { standard, ..other });
    Some(Choice { kernel, can_drop: false })
}
