//! A whole update in one kernel. With few rows, the jumps between held kernels would take as long as
//! the arithmetic.

use super::fetch::prefetch_if_large;
use super::held::{add_rows, read};
use super::turns::each_strip;
use crate::code::{Code, Instruction, Kind, Place, Pointer, Source};
use crate::frame::PACKET;

/// The outputs that have no flag.
const FEWEST: usize = 2;

pub(super) fn update(code: &mut Code, p: usize, stride: usize) {
    let shards = Vec::from_iter((0..2).map(|_| code.shard("inputs")));
    let outputs = Vec::from_iter((0..4).map(|_| code.shard("outputs")));
    let (rows, flag) = (Vec::from_iter((0..p).map(Place::Register)), code.pointer());
    let flags =
        Vec::from_iter(outputs[FEWEST..].iter().map(|_| code.operand("flags", Kind::Count)));
    code.reserved = p;
    // Without masks it takes only whole rows.
    let has_masks = code.target.has_masks();
    let row = |shard: Pointer, t| if has_masks { shard.row(t) } else { shard.at(t * PACKET) };
    each_strip(code, (&[&shards[..], &outputs].concat(), &[]), Some((p - 1) * PACKET), |code| {
        if has_masks {
            prefetch_if_large(code, &shards, p);
        }
        read(code, &rows, |t| (row(shards[1], t), Some(row(shards[0], t))));
        for (i, &output) in outputs.iter().enumerate() {
            let places = if has_masks {
                code.output_rows(output, p - 1)
            } else {
                output.whole_rows(0, p - 1)
            };
            let pairs = Vec::from_iter((0..p - 1).map(|t| (places[t], rows[(t + i * stride) % p])));
            match i.checked_sub(FEWEST) {
                None => add_rows(code, &pairs, None),
                Some(n) => {
                    code.push(Instruction::Bind(flag, Source::Word(flags[n])));
                    code.repeat(flag, |code| add_rows(code, &pairs, None));
                }
            }
        }
    });
}
