//! How a call goes over its buffers.

use ring_core::Layout;
use ring_gen::frame::PACKET;
use ring_gen::{MIX_VECTORS, Target};

use crate::kernels::Kernels;
use crate::steps::Signature;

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

/// The shortest range in which no vector would reach outside. A shorter one is copied.
pub(crate) fn shortest_in_place(kernels: Kernels, layout: Layout, is_sum: bool) -> usize {
    match kernels.vector_bytes() {
        _ if kernels.target().has_masks() => 0,
        // Only the last bytes are taken as the vector that ends with them.
        vector if is_sum || regroups(layout) => vector + layout.column_bytes(),
        vector => (layout.prime() - 1) * vector,
    }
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

/// How a call goes about the caches.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Traffic {
    /// It leaves that to the CPU.
    Cached,
    /// It prefetches its inputs, as do the others from here on.
    Prefetched,
    /// The last kernel stores past the caches.
    Streamed,
    /// The outputs go past the caches by way of a copy of so many bytes.
    Copied(usize),
}

/// Buffers this large in all are unlikely to be in a cache, or to be there when next used.
pub(crate) const LARGE: usize = 10 << 20;

/// For buffers that are [`LARGE`]. `address_bits` are those that any output's address has.
pub(crate) fn traffic(
    kernels: Kernels,
    signature: &Signature,
    (is_sum, can_stream): (bool, bool),
    (total_bytes, address_bits): (usize, usize),
) -> Traffic {
    // A plain sum has no arithmetic to hide prefetches behind, and its one output displaces little.
    let (prefetched, huge) = if is_sum { (16 << 20, 30 << 20) } else { (LARGE, 48 << 20) };
    let (target, is_huge) = (kernels.target(), total_bytes >= huge);
    let may_stream = target.is_x86() && (is_huge || (target.strips() == 1 && !is_sum));
    let Some(piece) = streamed_bytes(signature, is_sum).filter(|_| may_stream) else {
        let is_cached = total_bytes < prefetched || target == Target::Portable;
        return if is_cached { Traffic::Cached } else { Traffic::Prefetched };
    };
    // With short blocks the copy costs more than it saves, while the last cache may hold the outputs.
    let may_copy = is_huge || signature.layout.block_bytes() >= 16 * PACKET;
    match address_bits % 16 {
        0 if can_stream => Traffic::Streamed,
        0 if may_copy => Traffic::Copied(piece),
        _ => Traffic::Prefetched,
    }
}

/// How much of each output is copied at a time, if they can go past the caches at all.
#[inline(always)]
pub(crate) fn streamed_bytes(signature: &Signature, is_sum: bool) -> Option<usize> {
    let (layout, block) = (signature.layout, signature.layout.block_bytes());
    let piece = block * if is_sum { 8 } else { 768_usize.div_ceil(block) };
    let can_stream = !signature.keeps_outputs && layout.packet_bytes() == PACKET;
    (can_stream && signature.counts.outputs * piece <= 64 << 10).then_some(piece)
}
