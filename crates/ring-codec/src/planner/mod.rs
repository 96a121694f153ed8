//! Turns a loss pattern or an update into a kernel program.
//!
//! Summing the surviving shards of an equation leaves minus the share of the lost ones. Those
//! shares form a Vandermonde system in powers of S, which shifts and running sums can solve.

mod generator;
mod last_bytes;
mod parity_check;
mod trinomial;
mod vandermonde;

use alloc::{vec, vec::Vec};

use ring_core::Form;
use ring_simd::{Builder, Program};

use crate::{Backend, Error, Parameters};

/// Which of the present shards, at least k, make for the least computing.
pub(crate) fn fastest_reads(code: &Parameters, present: &[bool]) -> Vec<usize> {
    let mut reads = Vec::with_capacity(present.len());
    reads.extend((0..present.len()).filter(|&j| present[j]));
    if code.form() == Form::Generator {
        reads.truncate(code.data_shards());
    }
    reads
}

/// The program from the shards `reads`, as [`fastest_reads`] gives them, to the shards `writes`.
/// With a `len`, it is for shards of just that length.
pub(crate) fn rebuild(
    code: &Parameters,
    backend: Backend,
    reads: &[usize],
    writes: &[usize],
    len: Option<usize>,
) -> Result<Program, Error> {
    let mut builder = Builder::new(backend, code.layout())?;
    len.into_iter().for_each(|len| builder.expect_length(len));
    if len.is_none_or(|len| !len.is_multiple_of(code.layout().column_bytes())) {
        builder.last_bytes(last_bytes::rebuild(code, reads, writes));
    }
    let mut inputs = vec![None; code.total_shards()];
    for (input, &j) in reads.iter().enumerate() {
        inputs[j] = Some(input);
    }
    Ok(match code.form() {
        _ if writes.is_empty() => builder.finish(),
        Form::Generator => generator::rebuild(builder, code, &inputs, writes),
        Form::ParityCheck => parity_check::rebuild(builder, code, &inputs, writes),
    }?)
}

/// The program that adds to all parity shards the effect of changing data shard `index`. Its
/// inputs are the old bytes, if `has_old`, and then the new.
pub(crate) fn update(
    code: &Parameters,
    backend: Backend,
    index: usize,
    has_old: bool,
) -> Result<Program, Error> {
    let mut builder = Builder::accumulating(backend, code.layout())?;
    let new = usize::from(has_old);
    builder.last_bytes(last_bytes::update(code, index, new + 1));
    if code.parity_shards() == 1 {
        return Ok(builder.finish_as_sum(new, 1)?);
    }
    let change = builder.load(new);
    if has_old {
        let old = builder.load(0);
        builder.assign(change, &[change.term(), -old.term()]);
        builder.clear(old);
    }
    let shares = (0..code.parity_shards()).map(|i| change.term().shifted((i * index) as u32));
    match code.form() {
        Form::Generator => shares.enumerate().for_each(|(i, share)| builder.store(i, &[share])),
        Form::ParityCheck => parity_check::store_parity(&mut builder, code, shares),
    }
    Ok(builder.finish()?)
}

/// The shards without an input, those that are not `needed` first, and how many are not needed.
fn unknowns(inputs: &[Option<usize>], needed: impl Fn(usize) -> bool) -> (Vec<usize>, usize) {
    let lost = (0..inputs.len()).filter(|&j| inputs[j].is_none());
    let mut unknowns: Vec<usize> = lost.clone().filter(|&j| !needed(j)).collect();
    let skipped = unknowns.len();
    unknowns.extend(lost.filter(|&j| needed(j)));
    (unknowns, skipped)
}
