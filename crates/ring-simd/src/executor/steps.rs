//! A program's ops with their share of working memory.

use alloc::vec::Vec;

use ring_core::algebra::odd_inverse;

use crate::kernels::{PACKET, Zeros, transfer::MAX_BLOCKS};
use crate::op::Op;
use crate::scratch::Scratch;

/// Columns beyond this would crowd the inputs out of L1.
const COLUMN_BUDGET: usize = 12 << 10;
/// How much of each buffer goes through the ops at once, where the columns allow.
const CHUNK_BUDGET: usize = 2560;

/// How a program's scratch columns lie.
pub(crate) struct Shape {
    pub(crate) prime: usize,
    /// The size of one tile's columns.
    pub(crate) stride: usize,
    /// How many blocks share the rows of a column.
    pub(crate) tile: usize,
    /// How many blocks the chain kernel takes at once, if the prime has one.
    pub(crate) together: Option<usize>,
}

/// Some ops, and how they use their working memory: scratch columns, then staging.
#[derive(Debug)]
pub(crate) struct Steps {
    pub(crate) ops: Vec<Op>,
    pub(super) orders: Vec<u32>,
    /// The size of one tile's columns.
    pub(super) stride: usize,
    /// How many blocks go through all the ops together.
    pub(super) chunk: usize,
    /// The same, for blocks that need no staging.
    pub(super) long_chunk: usize,
    /// The size of a chunk's columns.
    pub(super) column_bytes: usize,
    /// The size of one block's staging.
    pub(super) staging_bytes: usize,
    /// Whether every op can take a narrow block in place.
    pub(super) is_strided: bool,
    /// Whether every op honours `Frame::skip`.
    pub(super) can_skip: bool,
    /// Whether every op that writes outputs honours `Frame::stream`.
    pub(super) can_stream: bool,
    pub(super) prime_inverse: u64,
    pub(super) scratch: Scratch,
}

impl Steps {
    pub(crate) fn new(shape: Shape, ops: Vec<Op>, orders: Vec<u32>) -> Self {
        let Shape { prime, stride, tile, together } = shape;
        let buffers = |op: &Op| {
            let mut count = 0;
            op.for_each_input(|_| count += 1);
            op.for_each_output(|_| count += 1);
            count
        };
        let (staged, block_bytes) =
            (ops.iter().map(buffers).fold(0, usize::max), (prime - 1) * PACKET);
        let unit = together.unwrap_or(tile);
        let most = (COLUMN_BUDGET * tile / stride.max(1)).min(CHUNK_BUDGET / block_bytes);
        let chunk = (most.min(MAX_BLOCKS) / unit).max(1) * unit;
        // Without columns there is nothing to keep in the cache, and only zeros limit a chunk.
        let long_chunk =
            if stride == 0 { chunk.max(size_of::<Zeros>() / block_bytes) } else { chunk };
        let column_bytes = chunk / tile * stride;
        let staging_bytes = staged * block_bytes;
        let scratch = Scratch::new(column_bytes + chunk * staging_bytes);
        let prime_inverse = odd_inverse(prime as u64);
        let is_strided = ops.iter().all(Op::is_strided);
        let can_skip = ops.iter().all(Op::can_skip);
        let can_stream = ops.iter().all(Op::can_stream);
        Self {
            is_strided,
            can_skip,
            can_stream,
            long_chunk,
            ops,
            orders,
            stride,
            chunk,
            column_bytes,
            staging_bytes,
            prime_inverse,
            scratch,
        }
    }
}
