//! The parity-check form: Σⱼ S^(i·j) shardⱼ = 0 over all shards.

use alloc::{vec, vec::Vec};

use ring_simd::{Builder, Destination, PowerSum, Register, Term};

use super::unknowns;
use crate::Parameters;

/// How many weighted shards go through all the sums at a time, so that they stay in the cache.
const GROUP: usize = 4;

pub(super) fn rebuild(builder: &mut Builder, inputs: &[Option<usize>], writes: &[usize]) {
    let (lost, skipped) = unknowns(inputs, |j| writes.contains(&j));
    if lost.len() == 1 {
        return builder.plain_sum(inputs.len() - 1, 0);
    }
    if lost[..] == *writes && builder.store_unknowns(inputs, &vec![None; lost.len()]) {
        return;
    }
    let (unwanted, wanted) = lost.split_at(skipped);
    if skipped > 0 && builder.strategy().weighs(inputs.len() - lost.len(), lost.len(), wanted.len())
    {
        rebuild_without(builder, inputs, unwanted, wanted);
        return;
    }
    let registers: Vec<Register> = lost.iter().map(|_| builder.register()).collect();
    let sum = |(power, &register)| PowerSum {
        power,
        subtract: None,
        destination: Destination::Register(register),
    };
    builder.power_sums(inputs, &(0..=u8::MAX).zip(&registers).map(sum).collect::<Vec<_>>());
    store_solution(builder, &lost, &registers, skipped);
}

/// Weighting shard j by the product of S^j - S^u, over the unwanted positions u, gives equations of the
/// same kind in which those shards count for nothing. The wanted ones are then divided by their weights.
fn rebuild_without(
    builder: &mut Builder,
    inputs: &[Option<usize>],
    unwanted: &[usize],
    wanted: &[usize],
) {
    let sums: Vec<Register> = wanted.iter().map(|_| builder.register()).collect();
    let known: Vec<(u32, usize)> =
        (0..).zip(inputs).filter_map(|(j, input)| Some((j, (*input)?))).collect();
    let mut terms = Vec::with_capacity(GROUP + 1);
    for group in known.chunks(GROUP) {
        let weighted: Vec<(u32, Register)> =
            group.iter().map(|&(j, input)| (j, weigh(builder, input, j, unwanted))).collect();
        for (i, &sum) in (0..).zip(&sums) {
            terms.clear();
            terms.push(sum.term());
            terms.extend(weighted.iter().map(|(j, input)| input.term().shifted(i * j)));
            builder.assign(sum, &terms);
        }
        weighted.into_iter().for_each(|(_, input)| builder.clear(input));
    }
    builder.solve(wanted, &sums);
    for (m, (&j, &unknown)) in wanted.iter().zip(&sums).enumerate() {
        for &u in unwanted {
            builder.divide(unknown, &[unknown.term()], j as u32, u as u32);
        }
        builder.store(m, &[unknown.term()]);
    }
}

fn weigh(builder: &mut Builder, input: usize, j: u32, unwanted: &[usize]) -> Register {
    let register = builder.load(input);
    let times = |term: Term, u: usize| [term.shifted(j), -term.shifted(u as u32)];
    for factors in unwanted.chunks(builder.strategy().factors_at_once()) {
        let terms = times(register.term(), factors[0]);
        match factors.get(1) {
            Some(&u) => builder.assign(register, terms.map(|term| times(term, u)).as_flattened()),
            None => builder.assign(register, &terms),
        }
    }
    register
}

/// Stores the parity shards that cancel these `shares` of the r equations.
pub(super) fn store_parity(
    builder: &mut Builder,
    code: &Parameters,
    shares: impl Iterator<Item = Term>,
) {
    let copy = |share| {
        let register = builder.register();
        builder.assign(register, &[share]);
        register
    };
    let registers: Vec<Register> = shares.map(copy).collect();
    store_solution(
        builder,
        &Vec::from_iter(code.data_shards()..code.total_shards()),
        &registers,
        0,
    );
}

fn store_solution(builder: &mut Builder, nodes: &[usize], sums: &[Register], skipped: usize) {
    builder.solve(nodes, sums);
    sums[skipped..].iter().enumerate().for_each(|(m, it)| builder.store(m, &[it.term()]));
}
