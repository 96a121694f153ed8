//! GF(2⁸) matrices for the bytes after the last whole column.
//!
//! Their Cauchy code is a Reed-Solomon code in which shard s is a weighted value of a polynomial at
//! the point s. Lagrange's formula therefore gives any shard from any k others, with no inversion.

use alloc::vec::Vec;

use ring_core::gf256::{exp, log, reciprocal};

use super::Few;
use crate::Parameters;

macro_rules! table {
    ($function:ident) => {{
        let (mut table, mut n) = ([0; _], 0);
        while n < table.len() {
            table[n] = $function(n as _) as _;
            n += 1;
        }
        table
    }};
}

/// Tables of `exp` and `log`, for a loop that is a tenth of planning.
static POWERS: [u8; 3 * 256] = table!(exp);
static LOGARITHMS: [u8; 256] = table!(log);

/// Shard m is the sum over `reads` of shard s · weight(m) / (weight(s) · (m xor s)).
pub(super) fn rebuild(code: &Parameters, reads: &[usize], writes: &[usize]) -> Vec<u8> {
    let k = code.data_shards();
    let (data, parity) = reads.split_at(reads.partition_point(|&j| j < k));
    let (mut lost, mut next) = (Few::new(), 0);
    for &j in data.iter().chain(&[k]) {
        (next..j).for_each(|j| lost.push(j));
        next = j + 1;
    }

    // All in logarithms. That of 0 counts as 0, which leaves out a shard's distance to itself.
    let distances = |s: usize, others: &[usize]| {
        others.iter().fold(0, |sum, &other| sum + u32::from(LOGARITHMS[(s ^ other) % 256]))
    };
    let lost = &lost[..];
    let weight = |s: usize| ((distances(s, parity) + 254 * distances(s, lost)) % 255) as u8;
    let mut weights = [0; 256];
    weights.iter_mut().zip(reads).for_each(|(place, &s)| *place = weight(s));
    let mut matrix = Vec::with_capacity(reads.len() * writes.len());
    for &m in writes {
        let numerator = usize::from(weight(m)) + 2 * 255;
        let denominator = |(&s, &weight): (&usize, &u8)| {
            usize::from(weight) + usize::from(LOGARITHMS[(m ^ s) % 256])
        };
        matrix.extend(reads.iter().zip(&weights).map(|read| POWERS[numerator - denominator(read)]));
    }
    matrix
}

/// Adding and subtracting are the same here, so old and new bytes get one coefficient.
pub(super) fn update(code: &Parameters, index: usize, inputs: usize) -> Vec<u8> {
    let parity = code.data_shards()..code.total_shards();
    parity.flat_map(|m| core::iter::repeat_n(reciprocal((m ^ index) as u8), inputs)).collect()
}
