//! Prefetches among a kernel's arithmetic, where they do not queue up.

use crate::code::{Code, Instruction, Pointer};
use crate::frame::PACKET;

/// Blocks of a large prime are long, and each starts a new stream that the CPU is slow to notice.
const AHEAD: usize = 24 * PACKET;

fn row_ahead(code: &Code, shard: Pointer, t: usize) -> Instruction {
    Instruction::Prefetch(shard, AHEAD + t * PACKET + code.target.vector_bytes() % PACKET)
}

/// Fetches the row so far ahead of row t. Narrower strips take only the even rows. The last strip reaches
/// into the odd ones, unless a shard starts late in its line.
pub(super) fn prefetch(code: &mut Code, shard: Pointer, t: usize) {
    if code.target.strips() == 1 || t.is_multiple_of(2) {
        code.push(row_ahead(code, shard, t));
    }
}

/// The same, but it leaves no row of a large shard to another strip.
pub(super) fn prefetch_fully(code: &mut Code, shards: &[Pointer], t: usize) {
    shards.iter().for_each(|&shard| prefetch(code, shard, t));
    if code.target.strips() > 1 && t % 2 == 1 {
        code.push(Instruction::IfLarge(shards.iter().map(|&it| row_ahead(code, it, t)).collect()));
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

/// The same for all the strips.
pub(super) fn prefetch_block_if_large(code: &mut Code, shards: &[Pointer], p: usize) {
    let (ahead, bytes, step) = (AHEAD, (p - 1) * PACKET, PACKET);
    let hint = |&shard| Instruction::PrefetchLines { shard, ahead, bytes, step };
    code.push(Instruction::IfLarge(shards.iter().map(hint).collect()));
}
