//! Prefetches among a kernel's arithmetic, where they do not queue up.

use crate::code::{Code, Instruction, Pointer};
use crate::frame::PACKET;

/// Blocks of a large prime are long, and each starts a new stream that the CPU is slow to notice.
const AHEAD: usize = 24 * PACKET;

/// Fetches the row so far ahead of row t. Two strips take turns, so that each line is fetched once.
pub(super) fn prefetch(code: &mut Code, shard: Pointer, t: usize) {
    let vector = code.target.vector_bytes();
    if vector == PACKET || t.is_multiple_of(2) {
        code.push(Instruction::Prefetch(shard, AHEAD + t * PACKET + vector % PACKET));
    }
}

/// The same for a whole strip.
pub(super) fn strip_ahead(code: &Code, shard: Pointer, p: usize) -> Instruction {
    let (bytes, step) = ((p - 1) * PACKET, code.target.strips().min(2) * PACKET);
    Instruction::PrefetchLines { shard, ahead: AHEAD, bytes, step }
}

/// Fetches a strip of each shard, if they are large.
pub(super) fn prefetch_if_large(code: &mut Code, shards: &[Pointer], p: usize) {
    let hints = shards.iter().map(|&shard| strip_ahead(code, shard, p)).collect();
    code.push(Instruction::IfLarge(hints));
}
