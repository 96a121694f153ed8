//! A program's ops with their share of working memory.

use alloc::vec::Vec;

use ring_core::algebra::odd_inverse;

use crate::kernels::{PACKET, Zeros, transfer::MAX_BLOCKS};
use crate::op::Op;
use crate::scratch::Scratch;

/// Columns or staging beyond these would crowd the inputs out of L1.
const COLUMN_BUDGET: usize = 12 << 10;
const STAGING_BUDGET: usize = 20 << 10;
/// How much of each buffer goes through the ops at once, where the columns allow.
const CHUNK_BUDGET: usize = 2560;

/// How a program's scratch columns lie.
pub(crate) struct Columns {
    pub(crate) prime: usize,
    /// The size of one tile's columns.
    pub(crate) stride: usize,
    /// How many blocks share the rows of a column.
    pub(crate) tile: usize,
    /// The kernels are quickest on multiples of so many blocks, which are whole tiles.
    pub(crate) unit: usize,
}

/// How many blocks go through all the ops together, and the staging that they need.
#[derive(Clone, Copy, Debug)]
pub(super) struct Chunk {
    pub(super) blocks: usize,
    pub(super) staging_bytes: usize,
}

/// Some ops, and how they use their working memory: scratch columns, the workspace, then staging.
#[derive(Debug)]
pub(crate) struct Steps {
    pub(crate) ops: Vec<Op>,
    pub(super) orders: Vec<u32>,
    /// The size of one tile's columns, and that of any chunk's.
    pub(super) stride: usize,
    pub(super) column_bytes: usize,
    pub(super) staging_start: usize,
    /// For blocks that need no staging, for those that need it all, and for those whose outputs do.
    pub(super) in_place: usize,
    pub(super) staged: Chunk,
    pub(super) streamed: Chunk,
    /// Whether every op [`Op::is_strided`], [`Op::can_skip`] and [`Op::can_stream`].
    pub(super) is_strided: bool,
    pub(super) can_skip: bool,
    pub(super) can_stream: bool,
    pub(super) prime_inverse: u64,
    pub(super) scratch: Scratch,
}

impl Steps {
    pub(crate) fn new(columns: Columns, ops: Vec<Op>, orders: Vec<u32>) -> Self {
        let Columns { prime, stride, tile, unit } = columns;
        let block_bytes = (prime - 1) * PACKET;
        let most = (COLUMN_BUDGET * tile / stride.max(1)).min(CHUNK_BUDGET / block_bytes);
        let blocks = (most.min(MAX_BLOCKS) / unit).max(1) * unit;
        let column_bytes = blocks / tile * stride;
        let staging_start = column_bytes + ops.iter().map(Op::workspace_bytes).max().unwrap_or(0);

        let (mut most_buffers, mut most_outputs) = (1, 0);
        for op in &ops {
            let (mut inputs, mut outputs) = (0, 0);
            op.for_each_input(|_| inputs += 1);
            op.for_each_output(|_| outputs += 1);
            (most_buffers, most_outputs) =
                (most_buffers.max(inputs + outputs), most_outputs.max(outputs));
        }
        let chunk =
            |blocks, buffers| Chunk { blocks, staging_bytes: blocks * buffers * block_bytes };
        let affordable = (STAGING_BUDGET / block_bytes).max(unit) / most_buffers;
        let (staged, streamed) =
            (chunk(affordable.clamp(1, blocks), most_buffers), chunk(blocks, most_outputs));
        Self {
            stride,
            column_bytes,
            staging_start,
            // Without columns there is nothing to keep in the cache, and only zeros limit a chunk.
            in_place: if stride == 0 {
                blocks.max(size_of::<Zeros>() / block_bytes)
            } else {
                blocks
            },
            staged,
            streamed,
            is_strided: ops.iter().all(Op::is_strided),
            can_skip: ops.iter().all(Op::can_skip),
            can_stream: ops.iter().all(Op::can_stream),
            prime_inverse: odd_inverse(prime as u64),
            scratch: Scratch::new(staging_start + staged.staging_bytes.max(streamed.staging_bytes)),
            ops,
            orders,
        }
    }
}
