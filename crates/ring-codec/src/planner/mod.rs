//! Turns a loss pattern or an update into a kernel program.
//!
//! Summing the surviving shards of an equation leaves minus the share of the lost ones. Those
//! shares form a Vandermonde system in powers of S, which shifts and running sums can solve.

mod cramer;
mod dense;
mod gaps;
mod generator;
mod last_bytes;
mod parity_check;
mod progression;
mod shares;
mod sparse;

use ring_core::Form;
use ring_simd::{Builder, Program, SpareScratch};
use smallvec::SmallVec;

use crate::shard_set::ShardSet;
use crate::{Backend, Error, Parameters};

/// A list with an item for each unknown, which usually needs no allocation.
type Few<T> = SmallVec<[T; 8]>;

/// For so few items, this is quicker than `collect`.
#[inline(always)]
fn few<T>(items: impl Iterator<Item = T>) -> Few<T> {
    let mut few = Few::new();
    items.for_each(|item| few.push(item));
    few
}

/// Which of the present shards, at least k, make for the least computing. If nothing is written, none.
pub(crate) fn fastest_reads(code: &Parameters, present: ShardSet, writes: ShardSet) -> ShardSet {
    match code.form() {
        _ if writes == ShardSet::default() => writes,
        Form::Generator => generator::fastest_reads(code, present),
        Form::ParityCheck => present,
    }
}

/// The program from the shards that [`fastest_reads`] gives, as a set and as a list, to some others.
/// With a `spare`, it is a small one.
#[inline(always)]
pub(crate) fn rebuild(
    code: &Parameters,
    backend: Backend,
    (read, reads, writes): (ShardSet, &[usize], &[usize]),
    spare: Option<&SpareScratch>,
) -> Result<Program, Error> {
    // It is large, so it stays where it is made.
    let mut builder = Builder::new(backend, code.layout());
    let builder = builder.as_mut().map_err(|error| error.clone())?;
    spare.into_iter().for_each(|spare| builder.make_small(spare));
    let inputs = &mut SmallVec::<[_; 32]>::from_elem(None, code.total_shards())[..];
    reads.iter().enumerate().for_each(|(input, &j)| inputs[j] = Some(input));
    builder.last_bytes(last_bytes::rebuild(code, read, reads, writes));
    match code.form() {
        _ if writes.is_empty() => {}
        Form::Generator => generator::rebuild(builder, code, inputs, writes)?,
        Form::ParityCheck => parity_check::rebuild(builder, inputs, writes),
    }
    Ok(builder.program()?)
}

/// The program that adds to all parity shards the effect of changing data shard `index`. Its
/// inputs are the old bytes, if `has_old`, and then the new.
pub(crate) fn update(
    code: &Parameters,
    backend: Backend,
    index: usize,
    has_old: bool,
    spare: Option<&SpareScratch>,
) -> Result<Program, Error> {
    let mut builder = Builder::accumulating(backend, code.layout())?;
    spare.into_iter().for_each(|spare| builder.make_small(spare));
    let new = usize::from(has_old);
    builder.last_bytes(last_bytes::update(code, index, new + 1));
    if code.parity_shards() == 1 {
        return Ok(builder.finish_as_sum(new, 1)?);
    }
    let change = builder.load_difference(new, has_old.then_some(0));
    let (r, share) = (code.parity_shards(), |i| change.term().shifted((i * index) as u32));
    match code.form() {
        Form::Generator => {
            // Shards often lie evenly spaced. Taken in order, they would lead the CPU to prefetch from
            // beyond the last, so they are taken from both ends.
            let order = (0..r).map(|n| if n % 2 == 0 { n / 2 } else { r - 1 - n / 2 });
            order.for_each(|i| builder.store(i, &[share(i)]))
        }
        Form::ParityCheck => parity_check::store_parity(&mut builder, code, (0..r).map(share)),
    }
    Ok(builder.finish()?)
}

/// The shards without an input, those that are not `needed` first, and how many are not needed.
#[inline(always)]
fn unknowns(inputs: &[Option<usize>], needed: impl Fn(usize) -> bool) -> (Few<usize>, usize) {
    let (mut unknowns, mut skipped) = (Few::new(), 0);
    for j in (0..inputs.len()).filter(|&j| inputs[j].is_none()) {
        if needed(j) {
            unknowns.push(j);
        } else {
            unknowns.insert(skipped, j);
            skipped += 1;
        }
    }
    (unknowns, skipped)
}
