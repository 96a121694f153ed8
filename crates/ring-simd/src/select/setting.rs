//! What choices depend on, and those that concern one step.

use crate::kernels::{Kernels, op};
use crate::steps::{Counts, Signature};

/// All that a choice of kernels depends on, besides the steps.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Setting {
    pub(crate) kernels: Kernels,
    pub(crate) prime: usize,
    pub(crate) counts: Counts,
    pub(crate) accumulates: bool,
}

impl Setting {
    #[inline(always)]
    pub(crate) fn new(kernels: Kernels, signature: &Signature) -> Self {
        let Signature { layout, counts, accumulates, .. } = *signature;
        Self { kernels, prime: layout.prime(), counts, accumulates }
    }
}

/// How many columns of this prime stay in registers, which is 0 unless it has kernels for that.
#[inline]
pub(crate) fn held_columns(kernels: Kernels, prime: usize) -> usize {
    let has = u8::try_from(prime).is_ok_and(|prime| kernels.has(op::HeldClear::key(prime, 0)));
    if has { kernels.target().held_columns(prime) } else { 0 }
}

/// For a solve in so many held columns: how many unknowns one sum removes, and the first equation that
/// stays in registers and loses one at a time. More at once take more terms, but fewer stores.
#[inline(always)]
pub(crate) fn elimination(held: usize, unknowns: usize) -> (usize, usize) {
    match held {
        0 => (2, unknowns),
        2.. if unknowns <= 4 => (3, unknowns.saturating_sub(held)),
        _ => (3, unknowns),
    }
}

/// The rows of a tile of a dense product, and whether its kernel splits words into bytes.
pub(crate) fn multiplication(kernels: Kernels, prime: usize) -> (usize, bool) {
    let mut tiles = (1..=prime.min(kernels.target().registers() / 2))
        .rev()
        .flat_map(|it| [(it, true), (it, false)]);
    tiles.find(|it| kernels.has(op::Multiply::key(it.0 as u8, it.1))).expect("one has three rows")
}

/// Whether so many neighbouring unknowns are found by running sums. Fewer take so few divisions that
/// power sums are quicker.
pub(crate) fn cascades(kernels: Option<Kernels>, unknowns: usize) -> bool {
    kernels.is_some() && unknowns >= 5
}

/// Whether so many unknowns are few enough to be found by power sums wherever they lie.
pub(crate) fn solves_at_once(unknowns: usize) -> bool {
    (2..=4).contains(&unknowns)
}

/// Whether the last bytes are multiplied by GFNI, if a kernel takes them at all.
pub(crate) fn field_is_affine(kernels: Kernels) -> Option<bool> {
    let has = |&affine: &bool| kernels.has(op::Field::key(1, false, affine));
    [kernels.has_gfni(), false].into_iter().find(has)
}
