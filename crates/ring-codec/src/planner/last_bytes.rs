//! GF(2⁸) matrices for the bytes after the last whole column.
//!
//! Their Cauchy code is a Reed-Solomon code in which shard s is a weighted value of a polynomial at
//! the point s. Lagrange's formula therefore gives any shard from any k others, with no inversion.

use alloc::vec::Vec;
use core::array::from_fn;

use ring_core::MAX_SHARDS;
use ring_core::gf256::{exp, log, reciprocal};

use crate::Parameters;
use crate::shard_set::ShardSet;

/// The weights of so many neighbouring shards are found together.
const RUN: usize = 16;

/// Entry n of row s is the logarithm of n xor s, so a run of a row has the distances from one shard to a
/// run of others. That of 0 counts as 0, which leaves out a shard's distance to itself.
static LOGARITHMS: [[u8; MAX_SHARDS]; RUN] = {
    let (mut table, mut n) = ([[0; _]; _], 0);
    while n < RUN * MAX_SHARDS {
        table[n / MAX_SHARDS][n % MAX_SHARDS] = log((n / MAX_SHARDS) as u8 ^ n as u8) as u8;
        n += 1;
    }
    table
};

static POWERS: [u8; 4 * 256] = {
    let (mut table, mut n) = ([0; _], 0);
    while n < table.len() {
        table[n] = exp(n as _);
        n += 1;
    }
    table
};

/// Shard m is the sum over those read of shard s · weight(m) / (weight(s) · (m xor s)). A weight has a
/// factor for each parity that is read, and a divisor for each data shard that is not.
pub(super) fn rebuild(
    code: &Parameters,
    read: ShardSet,
    reads: &[usize],
    writes: &[usize],
) -> Vec<u8> {
    // All in logarithms.
    let (mut weights, k) = ([[0_u16; RUN]; MAX_SHARDS / RUN], code.data_shards());
    let weights_needed = &mut weights[..code.total_shards().div_ceil(RUN)];
    for other in read.differing(ShardSet::below(k)).iter() {
        let (distances, inversion) =
            (LOGARITHMS[other % RUN].as_chunks::<RUN>().0, if other < k { u8::MAX } else { 0 });
        for (run, weights) in weights_needed.iter_mut().enumerate() {
            let distances = distances[(run ^ (other / RUN)) % RUN];
            *weights = from_fn(|n| weights[n] + u16::from(distances[n] ^ inversion));
        }
    }
    weights_needed.iter_mut().for_each(|run| *run = run.map(|weight| weight % 255));
    let weight = |shard: usize| usize::from(weights.as_flattened()[shard % MAX_SHARDS]);
    #[allow(clippy::slow_vector_initialization, reason = "glibc's calloc is slower for so little")]
    let mut matrix = Vec::with_capacity(reads.len() * writes.len());
    matrix.resize(reads.len() * writes.len(), 0);
    for (row, &m) in writes.iter().enumerate() {
        let above = weight(m) + 2 * 255;
        for (factor, &s) in matrix[row * reads.len()..].iter_mut().zip(reads) {
            let distance = usize::from(LOGARITHMS[0][(m ^ s) % MAX_SHARDS]);
            *factor = POWERS[(above - weight(s) - distance) % POWERS.len()];
        }
    }
    matrix
}

/// Adding and subtracting are the same here, so old and new bytes get one coefficient.
pub(super) fn update(code: &Parameters, index: usize, inputs: usize) -> Vec<u8> {
    let parity = code.data_shards()..code.total_shards();
    parity.flat_map(|m| core::iter::repeat_n(reciprocal((m ^ index) as u8), inputs)).collect()
}
