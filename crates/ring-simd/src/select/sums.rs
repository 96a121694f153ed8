//! Which kernels compute power sums, and other long sums.

use ring_gen::WRAPPED_ROWS;

use super::setting::Setting;
use crate::kernels::{Kernels, op};
use crate::steps::{Slot, Steps};

/// The most power sums of one kernel.
pub(crate) const POWERS: u8 = 4;
/// The inputs of each sweep but the first.
pub(crate) const SWEPT: usize = 4;
/// The most of the first.
pub(crate) const MOST_SWEPT: usize = 6;

/// How a prime's own kernels compute power sums. Without them, a few slide and more are tallied.
#[derive(Clone, Copy, Debug)]
pub(crate) enum FixedSums {
    /// One kernel for so many, which leaves the highest in registers.
    Together(u8),
    Sweeps(Sweeps),
}

/// A sweep of `first` inputs, and `others` after it. If that is 0, they start from cleared columns.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sweeps {
    pub(crate) powers: u8,
    pub(crate) first: u8,
    pub(crate) others: u8,
    /// The last writes the outputs, and perhaps `streams` them.
    pub(crate) stores: bool,
    pub(crate) streams: bool,
}

/// The first and the count of each `most` of some powers.
#[inline(always)]
pub(crate) fn bands((low, count): (u8, u8), most: u8) -> impl Iterator<Item = (u8, u8)> {
    (0..count.div_ceil(most)).map(move |n| (low + n * most, most.min(count - n * most)))
}

/// How many powers a few inputs go through before the next do. More would not stay in the L1 cache.
pub(crate) fn swept_together(prime: usize) -> u8 {
    if prime <= 19 { 2 * POWERS } else { POWERS }
}

/// Whether the kernels for any prime tally so many power sums. They slide the first few.
pub(crate) fn tallies_powers(powers: usize) -> bool {
    powers > POWERS.into()
}

/// The same for a sum of so many terms. Fewer are not worth wrapping.
pub(crate) fn tallies_terms(terms: usize) -> bool {
    terms > 5
}

/// The rows of a tally's tile, and the most inputs that are copied at a time.
pub(crate) fn tally(kernels: Kernels, prime: usize) -> (usize, usize) {
    let built =
        (1..=WRAPPED_ROWS as u8 + 1).filter(|&rows| kernels.has(op::Tally::key(true, rows)));
    let rows = built.min_by_key(|&rows| prime.div_ceil(rows.into()) * usize::from(rows + 2));
    let copy_bytes = (prime + WRAPPED_ROWS) * kernels.vector_bytes();
    (rows.expect("every target has such a kernel").into(), ((28 << 10) / copy_bytes).max(4))
}

impl Setting {
    /// For a program that starts with power sums. More than are wanted will do.
    pub(super) fn fixed_sums(self, steps: &Steps) -> Option<FixedSums> {
        let (positions, sums) = steps.first_sums()?;
        let (prime, powers) = (u8::try_from(self.prime).ok()?, u8::try_from(sums.len()).ok()?);
        let counts = powers..=powers.checked_next_multiple_of(POWERS)?;
        let present = positions.iter().filter(|&&it| it != Slot::Zeros).count();
        // Reading the inputs again for each sum pays only if sweeps would take as many zeros.
        let has_sums = positions.len() <= self.prime
            && (2 * present <= self.counts.inputs && powers == POWERS
                || !self.kernels.target().sums_singly(self.prime));
        let together = |&powers: &u8| has_sums && self.kernels.has(op::Sums::key(prime, powers));
        counts.clone().find(together).map(FixedSums::Together).or_else(|| {
            // Sweeps take half the time, but spend it on absent inputs and unwanted sums too.
            let tallied = present * (2 + sums.iter().flatten().count());
            let is_dense = powers <= POWERS || positions.len() * sums.len() <= 2 * tallied;
            let swept = |powers: u8| self.sweeps(positions.len(), powers.into(), false);
            counts
                .filter(|&built| is_dense && built / 2 < powers)
                .find_map(swept)
                .map(FixedSums::Sweeps)
        })
    }

    /// The sweeps that cover the positions with the fewest to spare.
    pub(super) fn sweeps(self, positions: usize, powers: usize, stores: bool) -> Option<Sweeps> {
        let (prime, powers) = (u8::try_from(self.prime).ok()?, u8::try_from(powers).ok()?);
        let has = |inputs: usize, resumes, stores| {
            let key =
                |(low, n)| op::Sweep::key(prime, low, n, inputs as u8, resumes, stores, false);
            bands((0, powers), POWERS).all(|window| self.kernels.has(key(window)))
        };
        let has_others = has(SWEPT, true, stores);
        let has_middle = if stores { has(SWEPT, true, false) } else { has_others };
        // The first sweep takes what the others leave. It has no inputs only if nothing else is built.
        let with = |(covered, first): (usize, usize)| {
            let others = u8::try_from(covered.checked_sub(first)? / SWEPT).ok()?;
            let is_built = (has_others || others == 0)
                && (has_middle || stores && others < 2)
                && if first == 0 { !stores } else { has(first, false, stores && others == 0) };
            is_built.then_some(Sweeps {
                powers,
                first: first as u8,
                others,
                stores,
                streams: false,
            })
        };
        let firsts = |covered: usize| [SWEPT, 0].map(|n| (covered, n + (covered - 1) % SWEPT + 1));
        let firsts = (positions..positions + MOST_SWEPT).flat_map(firsts);
        firsts
            .filter(|it| it.1 <= MOST_SWEPT)
            .chain([(positions.next_multiple_of(SWEPT), 0)])
            .find_map(with)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::Backend;
    use crate::steps::Counts;

    #[test]
    fn sweeps_cover_the_positions_with_the_fewest_to_spare() {
        let kernels = Kernels::of(Backend::Portable, ring_core::Lane::U8).unwrap().unwrap();
        let shape = |prime, positions, powers| {
            let setting = Setting { kernels, prime, counts: Counts::default(), accumulates: false };
            setting.sweeps(positions, powers, true).map(|it| (it.first, it.others))
        };
        assert_eq!(
            [8, 9, 10, 11].map(|k| shape(11, k, 4)),
            [(4, 1), (6, 1), (6, 1), (4, 2)].map(Some)
        );
        assert_eq!([shape(5, 3, 2), shape(5, 6, 2), shape(29, 28, 4)], [Some((4, 0)), None, None]);
    }
}
