//! GF(2⁸) matrices for the bytes after the last whole column.
//!
//! Their Cauchy code is a Reed-Solomon code in which shard s is a weighted value of a polynomial at
//! the point s. Lagrange's formula therefore gives any shard from any k others, with no inversion.

use alloc::vec::Vec;

use ring_core::gf256::{exp, log, reciprocal};

use crate::Parameters;

/// Shard m is the sum over `reads` of shard s · weight(m) / (weight(s) · (m xor s)).
pub(super) fn rebuild(code: &Parameters, reads: &[usize], writes: &[usize]) -> Vec<u8> {
    let k = code.data_shards();
    let (data, parity) = reads.split_at(reads.partition_point(|&j| j < k));
    let mut data = data.iter().peekable();
    let lost: Vec<usize> = (0..k).filter(|j| data.next_if_eq(&j).is_none()).collect();

    // All in logarithms. That of 0 counts as 0, which leaves out a shard's distance to itself.
    let distance = |a: usize, b: usize| log((a ^ b) as u8);
    let distances =
        |s: usize, others: &[usize]| others.iter().map(|&l| distance(s, l)).sum::<usize>();
    let weight = |s: usize| (distances(s, parity) + 254 * distances(s, &lost)) % 255;
    let read_weights: Vec<usize> = reads.iter().map(|&s| weight(s)).collect();

    let mut matrix = Vec::with_capacity(reads.len() * writes.len());
    for &m in writes {
        let numerator = weight(m) + 2 * 255;
        matrix.extend(
            reads
                .iter()
                .zip(&read_weights)
                .map(|(&s, weight)| exp(numerator - weight - distance(m, s))),
        );
    }
    matrix
}

/// Adding and subtracting are the same here, so old and new bytes get one coefficient.
pub(super) fn update(code: &Parameters, index: usize, inputs: usize) -> Vec<u8> {
    let parity = code.data_shards()..code.total_shards();
    parity.flat_map(|m| core::iter::repeat_n(reciprocal((m ^ index) as u8), inputs)).collect()
}
