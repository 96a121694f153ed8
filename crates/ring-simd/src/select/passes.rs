//! How a call goes over its buffers.

use ring_core::{Layout, Parts};
use ring_gen::MIX_VECTORS;
use ring_gen::frame::PACKET;

use crate::kernels::{Kernels, op};

/// Buffers this large in all are unlikely to be in a cache, or to be there when next used.
const PREFETCHED: usize = 10 << 20;
/// From here on it always pays to write past the caches, even when that takes a copy.
const HUGE: usize = 48 << 20;
/// A plain sum has no arithmetic to hide prefetches behind, so they pay later.
const SUM_PREFETCHED: usize = 16 << 20;
/// Its one output displaces little, so it stays in the caches until they are surely too small.
const SUM_STREAMED: usize = 30 << 20;

/// Longer routines have enough arithmetic to hide the memory behind.
pub(crate) const MAX_PREFETCHED_WORDS: usize = 768;
pub(crate) const MAX_COPIED_OUTPUTS: usize = 16;
pub(crate) const MAX_REGROUPED_BLOCKS: usize = 8;
/// It is the block of the largest prime.
pub(crate) const MAX_BLOCK_IN_PLACE: usize = (ring_core::primes::MAX_PRIME - 1) * PACKET;
/// The most scratch that a call takes from the stack.
pub(crate) const STACK_BYTES: usize = 48 << 10;

/// Whether blocks are copied to and from ones with rows of a packet. Short rows are better laid side by
/// side than taken one by one, and long ones would outrun the zeros that stand in for an absent input.
#[inline(always)]
pub(crate) fn regroups(layout: Layout) -> bool {
    layout.packet_bytes() < PACKET / 2 || layout.block_bytes() > MAX_BLOCK_IN_PLACE
}

/// How many blocks of each buffer are then made at a time. More would crowd the scratch out of L1.
pub(crate) fn regrouped_blocks(buffers: usize, block_bytes: usize) -> usize {
    ((20 << 10) / (buffers * block_bytes).max(1)).clamp(1, MAX_REGROUPED_BLOCKS)
}

/// Whether a range is so short that a vector would reach outside it, and it must be copied.
#[inline(always)]
pub(crate) fn pads(kernels: Kernels, layout: Layout, len: usize) -> bool {
    let vector = kernels.vector_bytes();
    let first_vector_end = || {
        let Parts { narrow_start, narrow_packet, .. } = layout.parts(len);
        if narrow_packet > 0 { narrow_start + narrow_packet } else { len }
    };
    !kernels.target().has_masks()
        && (1..layout.prime() * vector).contains(&len)
        && first_vector_end() < vector
}

/// The same for a plain sum, whose vectors end with its columns or later.
#[inline(always)]
pub(crate) fn pads_sum(kernels: Kernels, layout: Layout, len: usize) -> bool {
    !kernels.target().has_masks()
        && (1..kernels.vector_bytes() + layout.column_bytes()).contains(&len)
}

/// How much of each output is computed and compared at a time, so that the copies stay in L1.
pub(crate) fn compared_bytes(layout: Layout, outputs: usize) -> usize {
    ((16 << 10) / outputs.max(1) / layout.block_bytes()).max(1) * layout.block_bytes()
}

/// How much of each buffer is enough work to pay for handing it to another thread.
#[cfg(feature = "rayon")]
pub(crate) fn task_bytes(layout: Layout, buffers: usize) -> usize {
    ((1 << 20) / buffers.max(1)).next_multiple_of(layout.block_bytes())
}

/// The vectors of each tile of a mix. Tiles of one size share the row evenly.
#[inline(always)]
pub(crate) fn mix_vectors(row: usize, vector: usize) -> usize {
    let needed = row.div_ceil(vector);
    needed.div_ceil(needed.div_ceil(MIX_VECTORS.into())).min(row / vector)
}

/// Where the outputs of large buffers go.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stores {
    Cached,
    /// Past the caches, by the last kernel itself.
    Streamed,
    /// Past the caches, by way of a copy of [`copied_blocks`].
    Copied,
}

/// What is known of a program's outputs.
#[derive(Clone, Copy)]
pub(crate) struct Outputs {
    pub(crate) count: usize,
    /// The bits that any of their addresses has.
    pub(crate) address_bits: usize,
    pub(crate) are_overwritten: bool,
    pub(crate) has_streaming_kernel: bool,
}

#[inline(always)]
pub(crate) fn is_large(kernels: Kernels, layout: Layout, total_bytes: usize) -> bool {
    total_bytes >= PREFETCHED && layout.packet_bytes() == PACKET && kernels.has(op::Prefetch::key())
}

/// For a call that [`is_large`]: how far ahead it prefetches, and how it stores.
pub(crate) fn traffic(
    kernels: Kernels,
    block: usize,
    total_bytes: usize,
    outputs: Outputs,
) -> (usize, Stores) {
    let is_huge = total_bytes >= HUGE;
    let may_stream = outputs.are_overwritten
        && (is_huge || kernels.vector_bytes() == PACKET)
        && kernels.has(op::Fence::key());
    // With short blocks the copy costs more than it saves, while the last cache may hold the outputs.
    let may_copy = (is_huge || block >= 16 * PACKET) && outputs.count <= MAX_COPIED_OUTPUTS;
    let stores = match outputs.address_bits % PACKET {
        0 if may_stream && outputs.has_streaming_kernel => Stores::Streamed,
        bits if may_stream && may_copy && bits.is_multiple_of(16) => Stores::Copied,
        _ => Stores::Cached,
    };
    (block.max(if is_huge && stores == Stores::Copied { 4096 } else { 2048 }), stores)
}

pub(crate) fn copied_blocks(block_bytes: usize) -> usize {
    768_usize.div_ceil(block_bytes)
}

/// How a plain sum goes over large buffers.
pub(crate) struct SumTraffic {
    /// A longer burst of prefetches would stall.
    pub(crate) vectors: usize,
    pub(crate) lookahead: usize,
    pub(crate) streams: bool,
}

#[inline(always)]
pub(crate) fn sum_traffic(kernels: Kernels, total_bytes: usize) -> Option<SumTraffic> {
    (total_bytes >= SUM_PREFETCHED && kernels.has(op::Prefetch::key())).then(|| {
        let vectors = kernels.target().flat_vectors() / 2;
        let streams =
            total_bytes >= SUM_STREAMED && kernels.has(op::Flat::key(vectors as u8, true));
        SumTraffic { vectors, lookahead: 1024, streams }
    })
}
