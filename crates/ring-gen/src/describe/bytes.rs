//! The kernels that know nothing of rows or columns.

use crate::code::{Code, Distance, Instruction, Operation, Place, Source};
use crate::frame::PACKET;

pub(super) fn flat(code: &mut Code, vectors: usize, streams: bool) {
    let (counts, output, size) =
        ([code.value(), code.value()], code.shard(), code.target.vector_bytes());
    let (turns, offset) = (code.bound(Source::Packets), code.bound(Source::Offset));
    let [list, input, left] = [(); 3].map(|()| code.pointer());
    code.repeat(turns, |code| {
        code.push(Instruction::Bind(list, Source::Shards));
        let sums: Vec<Place> = (0..vectors).map(|_| code.compute(Operation::Zero, &[])).collect();
        for (count, negated) in counts.into_iter().zip([true, false]) {
            code.push(Instruction::Bind(left, Source::Pointer(count)));
            code.repeat(left, |code| {
                code.push(Instruction::NextShard(input, list, offset));
                (0..vectors).for_each(|n| code.add(sums[n], (input.at(n * size), negated)));
            });
        }
        let store = if streams { Operation::Stream(true) } else { Operation::Copy };
        (0..vectors).for_each(|n| code.set(output.at(n * size), store, &[sums[n]]));
        [output, offset]
            .into_iter()
            .for_each(|at| code.advance(at, Distance::Bytes(vectors * size)));
    });
}

/// A product is the sum of two lookups, one for each nibble.
pub(super) fn field(code: &mut Code, outputs: usize) {
    let (count, factors, halves) = (code.value(), code.value(), [code.value(), code.value()]);
    let (input, masks) = (code.value(), [code.word(), code.word()]);
    let (list, offset) = (code.bound(Source::Shards), code.bound(Source::Offset));
    let nibble = code.compute(Operation::Copy, &[input.at(0)]);
    let sums: Vec<Place> = (0..outputs).map(|_| code.compute(Operation::Zero, &[])).collect();
    code.repeat(count, |code| {
        code.push(Instruction::NextShard(input, list, offset));
        let low = code.compute(Operation::Copy, &[input.at(0)]);
        let high = code.compute(Operation::HighNibbles, &[low]);
        let nibbles = [low, high].map(|bits| code.compute(Operation::And, &[bits, nibble]));
        for (n, &sum) in sums.iter().enumerate() {
            for (half, nibbles) in halves.into_iter().zip(nibbles) {
                let products = code.compute(Operation::Table, &[half.listed(factors, n)]);
                let product = code.compute(Operation::Lookup, &[products, nibbles]);
                code.set(sum, Operation::Xor, &[sum, product]);
            }
        }
        code.advance(factors, Distance::Bytes(outputs * size_of::<u32>()));
    });
    let [change, keep] = masks.map(|word| {
        code.push(Instruction::Bind(input, Source::Word(word)));
        code.compute(Operation::Copy, &[input.row(1)])
    });
    for sum in sums {
        let (output, word) = (input, code.word());
        code.push(Instruction::Bind(output, Source::Shard(word)));
        let new = code.compute(Operation::And, &[sum, change]);
        let old = code.compute(Operation::And, &[keep, output.at(0)]);
        code.set(output.at(0), Operation::Xor, &[new, old]);
    }
}

pub(super) fn product(code: &mut Code, rows: usize, vectors: usize) {
    let (tiles, output, words) = (code.value(), code.shard(), [(); 3].map(|()| code.word()));
    let ([depth, input], size) = ([(); 2].map(|()| code.pointer()), code.target.vector_bytes());
    let factors: Vec<_> = (0..rows).map(|_| code.value()).collect();
    code.repeat(tiles, |code| {
        code.push(Instruction::Bind(depth, Source::Word(words[0])));
        code.push(Instruction::Bind(input, Source::Shard(words[1])));
        let zeros = |_| (0..vectors).map(|_| code.compute(Operation::Zero, &[])).collect();
        let sums: Vec<Vec<Place>> = (0..rows).map(zeros).collect();
        code.repeat(depth, |code| {
            let load = |n| code.compute(Operation::Copy, &[input.at(n * size)]);
            let lanes: Vec<Place> = (0..vectors).map(load).collect();
            for (sums, &row) in sums.iter().zip(&factors) {
                let factor = code.compute(Operation::Factor, &[row.at(0)]);
                for (&sum, &lanes) in sums.iter().zip(&lanes) {
                    let spare = code.temporary();
                    let product = code.compute(Operation::Scale(None), &[lanes, spare, factor]);
                    code.add(sum, (product, false));
                }
                code.advance(row, Distance::Bytes(size_of::<u64>()));
            }
            code.advance(input, Distance::Rows(1));
        });
        for (sums, &row) in sums.iter().zip(&factors) {
            (0..vectors).for_each(|n| code.add(output.at(n * size), (sums[n], false)));
            code.advance(output, Distance::Rows(1));
            code.advance(row, Distance::WordBytes(words[2]));
        }
    });
}

pub(super) fn stream(code: &mut Code, is_aligned: bool) {
    let (count, from, to) = (code.value(), code.column(), code.shard());
    code.repeat(count, |code| {
        for at in (0..PACKET).step_by(code.target.vector_bytes()) {
            code.set(to.at(at), Operation::Stream(is_aligned), &[from.at(at)]);
        }
        [from, to].into_iter().for_each(|pointer| code.advance(pointer, Distance::Bytes(PACKET)));
    });
}

pub(super) fn prefetch(code: &mut Code) {
    let (pairs, shard, ahead) = (code.value(), code.shard(), code.word());
    code.advance(shard, Distance::WordBytes(ahead));
    code.repeat(pairs, |code| {
        (0..2).for_each(|line| code.push(Instruction::Prefetch(shard, line * PACKET)));
        code.advance(shard, Distance::Bytes(2 * PACKET));
    });
}
