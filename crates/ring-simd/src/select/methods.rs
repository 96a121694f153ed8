//! Which kernels compute a step.

use ring_gen::{Target, WRAPPED_ROWS};

use crate::kernels::{Kernels, op};
use crate::steps::{Counts, Operation, Signature, Slot, Step, Steps};

/// The most power sums of one kernel.
pub(crate) const POWERS: u8 = 4;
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
    (3, if held > 1 && unknowns <= 4 { unknowns.saturating_sub(held) } else { unknowns })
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

/// The rows of a tile of a dense product, and whether its kernel splits words into bytes.
pub(crate) fn multiplication(kernels: Kernels, prime: usize) -> (usize, bool) {
    let mut tiles = (1..=prime.min(WRAPPED_ROWS)).rev().flat_map(|it| [(it, true), (it, false)]);
    tiles.find(|it| kernels.has(op::Multiply::key(it.0 as u8, it.1))).expect("one has three rows")
}

/// Whether so many neighbouring unknowns are found by running sums. Fewer take so few divisions that
/// power sums are quicker.
pub(crate) fn cascades(kernels: Option<Kernels>, unknowns: usize) -> bool {
    kernels.is_some() && unknowns >= 5
}

/// Whether so many unknowns are few enough to be found by power sums wherever they lie.
pub(crate) fn solves_at_once(unknowns: usize) -> bool {
    (1..=4).contains(&unknowns)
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
        let held = held_columns(kernels, prime) > 0;
        let tallies = |step: &Step| match step.operation {
            Operation::PowerSums { sums, .. } => tallies_powers(sums.len()),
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

    /// For a program that starts with power sums. More than are wanted will do.
    fn fixed_sums(self, steps: &Steps) -> Option<FixedSums> {
        let (positions, sums) = steps.first_sums()?;
        let (prime, powers) = (u8::try_from(self.prime).ok()?, u8::try_from(sums.len()).ok()?);
        let counts = powers..=powers.checked_next_multiple_of(POWERS)?;
        let present = positions.iter().filter(|&&it| it != Slot::Zeros).count();
        // To be read again for each sum, the inputs must share the eight ways of a cache with a parity.
        let has_sums = positions.len() <= self.prime
            && (present < 8 && powers == POWERS || !self.kernels.target().sums_singly(self.prime));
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
    fn sweeps(self, positions: usize, powers: usize, stores: bool) -> Option<Sweeps> {
        let (prime, powers) = (u8::try_from(self.prime).ok()?, u8::try_from(powers).ok()?);
        let has = |inputs: usize, resumes, stores| {
            let key =
                |(low, n)| op::Sweep::key(prime, low, n, inputs as u8, resumes, stores, false);
            bands((0, powers), POWERS).all(|window| self.kernels.has(key(window)))
        };
        let has_others = has(SWEPT, true, stores);
        let with = |(covered, first): (usize, usize)| {
            let others = u8::try_from(covered.checked_sub(first)? / SWEPT).ok()?;
            let is_built = (has_others || others == 0)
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

    /// The lost positions, if one kernel can do for a program that only rebuilds them from the first sums.
    fn mended(self, steps: &Steps) -> Option<u8> {
        let (k, p) = (self.counts.inputs, self.prime);
        let ([_, solve, writes @ ..], ..=MOST_MENDED) = (&steps.list[..], k.max(p)) else {
            return None;
        };
        let ((positions, sums), nodes) = (steps.first_sums()?, &steps.nodes);
        let lost = nodes.iter().fold(0, |bits, node| bits | 1 << node);
        let mut inputs = (0..).map(Slot::Input);
        let fits = matches!(solve.operation, Operation::Solve { .. })
            && [nodes.len(), sums.len()] == [self.counts.outputs; 2]
            && nodes.is_sorted()
            && positions.len() <= k
            && (0..k).all(|j| match positions.get(j).filter(|&&it| it != Slot::Zeros) {
                Some(&input) => lost >> j & 1 == 0 && inputs.next() == Some(input),
                None => lost >> j & 1 == 1,
            })
            && sums.iter().all(|&less| less == inputs.next())
            && steps.terms(solve).iter().zip(0..).all(|(term, i)| term.is_just(i))
            && self.only_writes(steps, writes, solve.value);
        (fits && self.kernels.has(op::Mend::key(p as u8, k as u8, lost))).then_some(lost)
    }

    /// Whether the program only reads one column, and adds shifts of that to outputs.
    fn updates(self, steps: &Steps) -> bool {
        let Some((first, writes)) = steps.list.split_first() else { return false };
        let adds_shift = |step: &Step| matches!((step.operation, steps.terms(step)), (Operation::Write(_), [it]) if !it.negated);
        self.accumulates
            && matches!(first.operation, Operation::Read(..))
            && writes.iter().all(adds_shift)
    }

    /// For such a program, if it has each output once, and one kernel has their shifts.
    fn update_stride(self, steps: &Steps) -> Option<u8> {
        let (p, outputs) = (u8::try_from(self.prime).ok()?, self.counts.outputs);
        let shift = |n: u8| {
            let step =
                steps.list.iter().find(|it| it.operation == Operation::Write(Slot::Output(n)))?;
            Some(steps.terms(step)[0].shift as u8)
        };
        let stride = shift(1).filter(|&it| self.kernels.has(op::Update::key(p, it)))?;
        let fits = outputs <= POWERS.into() && steps.list.len() == 1 + outputs;
        (fits && (0..outputs as u8).all(|n| shift(n) == Some(n * stride % p))).then_some(stride)
    }

    /// The numbers of positions and of powers, if the program only writes its first few power sums.
    fn encoded(self, steps: &Steps) -> Option<(usize, usize)> {
        let (positions, sums) = steps.first_sums()?;
        let fits =
            sums.iter().all(|&less| less == Some(Slot::Zeros)) && sums.len() == self.counts.outputs;
        (fits && self.only_writes(steps, &steps.list[1..], 0))
            .then_some((positions.len(), sums.len()))
    }

    /// Whether these steps overwrite each output in turn with a value, from the `first` on.
    fn only_writes(self, steps: &Steps, writes: &[Step], first: u32) -> bool {
        let writes_value = |(n, step): (u8, &Step)| {
            step.operation == Operation::Write(Slot::Output(n))
                && matches!(steps.terms(step), [it] if it.is_just(first + u32::from(n)))
        };
        !self.accumulates
            && writes.len() == self.counts.outputs
            && (0..=u8::MAX).zip(writes).all(writes_value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::Backend;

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
