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

/// The same for a whole strip of a large shard, unless the target leaves that to the `prefetch` kernel.
pub(super) fn prefetch_if_large(code: &mut Code, shard: Pointer, p: usize) {
    if code.target.fetches_in_kernels() {
        code.push(Instruction::PrefetchIfLarge(shard, AHEAD + code.target.vector_bytes(), p / 2));
    }
}
