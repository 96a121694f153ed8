//! GF(2⁸) matrices for the bytes after the last whole column.
//!
//! Their Cauchy code is a Reed-Solomon code in which shard s is a weighted value of a polynomial at
//! the point s. Lagrange's formula therefore gives any shard from any k others, with no inversion.

use alloc::vec::Vec;

use ring_core::gf256::{exp, log, reciprocal};
use smallvec::SmallVec;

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

/// Tables of `exp` and `log`.
static POWERS: [u8; 4 * 256] = table!(exp);
static LOGARITHMS: [u8; 256] = table!(log);

/// Shard m is the sum over those read of shard s · weight(m) / (weight(s) · (m xor s)). The `shards` are
/// those read and then those written.
pub(super) fn rebuild(
    code: &Parameters,
    shards: &[usize],
    read_count: usize,
    inputs: &[Option<usize>],
) -> Vec<u8> {
    let (k, (reads, writes)) = (code.data_shards(), shards.split_at(read_count));
    // All in logarithms. That of 0 counts as 0, which leaves out a shard's distance to itself.
    let distance = |a: usize, b: usize| u16::from(LOGARITHMS[usize::from((a ^ b) as u8)]);
    let weights = &mut SmallVec::<[u16; 64]>::from_elem(0, shards.len())[..];
    for (other, input) in inputs.iter().enumerate() {
        let weights = weights.iter_mut().zip(shards);
        match (other < k, input) {
            (true, None) => weights.for_each(|(weight, &s)| *weight += 255 - distance(s, other)),
            (false, Some(_)) => weights.for_each(|(weight, &s)| *weight += distance(s, other)),
            _ => {}
        }
    }
    weights.iter_mut().for_each(|weight| *weight %= 255);
    let mut matrix = Vec::with_capacity(reads.len() * writes.len());
    for (&m, weight) in writes.iter().zip(&weights[reads.len()..]) {
        let factor = |(&s, below)| {
            POWERS[usize::from(weight + 2 * 255 - below - distance(m, s)) % POWERS.len()]
        };
        matrix.extend(reads.iter().zip(&*weights).map(factor));
    }
    matrix
}

/// Adding and subtracting are the same here, so old and new bytes get one coefficient.
pub(super) fn update(code: &Parameters, index: usize, inputs: usize) -> Vec<u8> {
    let parity = code.data_shards()..code.total_shards();
    parity.flat_map(|m| core::iter::repeat_n(reciprocal((m ^ index) as u8), inputs)).collect()
}
