//! Updates of whole blocks. A block's rows follow one another, so in a *ribbon*, which is its column
//! twice over, each shift of it is a plain run of bytes.

use super::fetch::prefetch;
use crate::code::{Code, Distance, Instruction, Kind, Operation, Place, Pointer, Source};
use crate::frame::PACKET;

pub(super) fn ribbon(code: &mut Code, less: bool) {
    let (pairs, vector) = (code.operand("pairs", Kind::Count), code.target.vector_bytes());
    let (halves, outputs) = ([(); 2].map(|()| code.column("halves")), code.count("outputs"));
    let (starts, list, offset) =
        (code.table("starts"), code.bound(Source::Shards), code.bound(Source::Offset));
    let ([left, new, old], next) =
        ([(); 3].map(|()| code.pointer()), |to| Instruction::NextShard(to, list, offset));
    // Does some work at the offset of each vector of the stored rows, and leaves the pointers after them.
    let each_vector = |code: &mut Code,
                       shards: &[Pointer],
                       columns: &[Pointer],
                       work: &dyn Fn(&mut Code, usize)| {
        code.push(Instruction::Bind(left, Source::Word(pairs)));
        code.repeat(left, |code| {
            for at in (0..2 * PACKET).step_by(vector) {
                // With several loads for each line, the CPU's own prefetcher does better.
                if vector == PACKET {
                    shards.iter().for_each(|&shard| prefetch(code, shard, at / PACKET));
                }
                work(code, at);
            }
            shards
                .iter()
                .chain(columns)
                .for_each(|&it| code.advance(it, Distance::Bytes(2 * PACKET)));
        });
    };

    let inputs = &[new, old][..1 + usize::from(less)];
    inputs.iter().rev().for_each(|&input| code.push(next(input)));
    let hidden: Vec<Place> =
        (0..PACKET / vector).map(|_| code.compute(Operation::Zero, &[])).collect();
    each_vector(code, inputs, &halves, &|code, at| {
        let row = code.temporary();
        code.sum(row, &Vec::from_iter(inputs.iter().map(|it| it.at(at)).zip([false, true])));
        code.add(hidden[at % PACKET / vector], (row, true));
        halves.iter().for_each(|half| code.copy(half.at(at), row));
    });
    (0..).step_by(vector).zip(hidden).for_each(|(at, row)| code.copy(halves[0].at(at), row));

    let ([scratch, from], output) = (halves, new);
    code.push(Instruction::Bind(scratch, Source::Scratch(None)));
    code.repeat(outputs, |code| {
        code.push(next(output));
        code.push(Instruction::Bind(from, Source::Listed(scratch, starts)));
        code.advance(starts, Distance::Bytes(size_of::<u32>()));
        each_vector(code, &[output], &[from], &|code, at| {
            code.add(output.at(at), (from.at(at), false))
        });
    });
}
