//! Five or more parities: Σⱼ S^(i·j) shardⱼ = 0 over all shards.

use alloc::{vec, vec::Vec};

use ring_simd::{Builder, Destination, Error, PowerSum, Program, Register, Term};

use super::{unknowns, vandermonde::System};
use crate::Parameters;

pub(super) fn rebuild(
    mut builder: Builder,
    code: &Parameters,
    inputs: &[Option<usize>],
    writes: &[usize],
) -> Result<Program, Error> {
    let (lost, skipped) = unknowns(inputs, |j| writes.contains(&j));
    if lost.len() == 1 {
        return builder.finish_as_sum(inputs.len() - 1, 0);
    }
    if lost == writes && builder.store_unknowns(inputs, &vec![None; lost.len()]) {
        return builder.finish();
    }
    let registers: Vec<Register> = lost.iter().map(|_| builder.register()).collect();
    let sum = |(power, &register)| PowerSum {
        power,
        subtract: None,
        destination: Destination::Register(register),
    };
    builder.power_sums(inputs, &(0..=u8::MAX).zip(&registers).map(sum).collect::<Vec<_>>());
    store_solution(&mut builder, code, |m| lost[m], &registers, skipped);
    builder.finish()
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
    store_solution(builder, code, |m| code.data_shards() + m, &registers, 0);
}

fn store_solution(
    builder: &mut Builder,
    code: &Parameters,
    node: impl Fn(usize) -> usize,
    sums: &[Register],
    skipped: usize,
) {
    let system = System { p: code.layout().prime(), node, sums, skipped };
    system.solve(builder, |_| 0, |builder, m, terms| builder.store(m - skipped, terms));
}
