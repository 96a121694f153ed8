//! A program's ops with their share of working memory.

use alloc::vec::Vec;

use crate::kernels::{PACKET, transfer::MAX_BLOCKS};
use crate::op::Op;
use crate::scratch::Scratch;

/// Columns beyond this would crowd the inputs out of L1.
const COLUMN_BUDGET: usize = 12 << 10;
/// How much of each buffer goes through the ops at once, where the columns allow.
const CHUNK_BUDGET: usize = 2560;

/// Some ops, and how they use their working memory: scratch columns, then staging.
#[derive(Debug)]
pub(crate) struct Steps {
    pub(crate) ops: Vec<Op>,
    pub(super) orders: Vec<u32>,
    /// The size of one tile's columns.
    pub(super) stride: usize,
    /// How many blocks go through all the ops together.
    pub(super) chunk: usize,
    /// The size of a chunk's columns.
    pub(super) column_bytes: usize,
    /// The size of one block's staging.
    pub(super) staging_bytes: usize,
    pub(super) prime_inverse: u64,
    pub(super) scratch: Scratch,
}

impl Steps {
    pub(crate) fn new(
        prime: usize,
        ops: Vec<Op>,
        orders: Vec<u32>,
        stride: usize,
        tile: usize,
    ) -> Self {
        let buffers = |op: &Op| {
            let mut count = 0;
            op.for_each_input(|_| count += 1);
            op.for_each_output(|_| count += 1);
            count
        };
        let (staged, block_bytes) =
            (ops.iter().map(buffers).fold(0, usize::max), (prime - 1) * PACKET);
        let tiles = (COLUMN_BUDGET / stride.max(1))
            .min(CHUNK_BUDGET / (tile * block_bytes))
            .clamp(1, MAX_BLOCKS / tile);
        let (chunk, column_bytes) = (tiles * tile, tiles * stride);
        let staging_bytes = staged * block_bytes;
        let scratch = Scratch::new(column_bytes + chunk * staging_bytes);
        // Newton's step doubles the correct bits, and an odd number is its own inverse modulo 8.
        let newton = |x: u64, _| x.wrapping_mul(2u64.wrapping_sub(x.wrapping_mul(prime as u64)));
        let prime_inverse = (0..5).fold(prime as u64, newton);
        Self { ops, orders, stride, chunk, column_bytes, staging_bytes, prime_inverse, scratch }
    }
}
