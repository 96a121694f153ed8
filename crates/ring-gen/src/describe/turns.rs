//! Loops inside a kernel. Finding the shards takes as long as a few rows, so it is done once for all
//! the strips that it can be.

use crate::code::{Code, Distance, Instruction, Pointer, Source};
use crate::frame::PACKET;

/// Repeats `strip` for each turn of the pass. With the size of a `block`, it goes on through the next ones.
pub(super) fn each_strip(
    code: &mut Code,
    (shards, columns): (&[Pointer], &[Pointer]),
    block: Option<usize>,
    strip: impl FnOnce(&mut Code),
) {
    let vector = code.target.vector_bytes();
    if vector == PACKET {
        return each_block(code, shards, block, strip);
    }
    let advance = |code: &mut Code, bytes| {
        shards.iter().for_each(|&pointer| code.advance(pointer, Distance::Bytes(bytes)))
    };
    let turns = code.bound(Source::Turns);
    code.repeat(turns, |code| {
        strip(code);
        advance(code, vector);
        columns.iter().for_each(|&column| code.advance(column, Distance::Strip));
        if let Some(block) = block {
            code.push(Instruction::IfLastStrip(turns));
            advance(code, block - PACKET);
            code.push(Instruction::EndIf);
        }
    });
}

/// The same for `work` that takes all the strips at once.
pub(super) fn each_block(
    code: &mut Code,
    shards: &[Pointer],
    block: Option<usize>,
    work: impl FnOnce(&mut Code),
) {
    let Some(block) = block else { return work(code) };
    let blocks = code.bound(Source::Blocks);
    code.repeat(blocks, |code| {
        work(code);
        shards.iter().for_each(|&shard| code.advance(shard, Distance::Bytes(block)));
    });
}
