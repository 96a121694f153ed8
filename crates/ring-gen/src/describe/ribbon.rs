//! Updates of whole blocks. A block's rows follow one another, so in a *ribbon*, which is its column
//! twice over, each shift of it is a plain run of bytes.

use super::fetch::prefetch;
use crate::code::{Code, Distance, Operation, Place, Pointer};
use crate::frame::PACKET;

/// Does `work` at the offset of each vector of the stored rows, and leaves the pointers after them.
fn each_vector(
    code: &mut Code,
    pairs: Pointer,
    shards: &[Pointer],
    columns: &[Pointer],
    work: impl Fn(&mut Code, usize),
) {
    let vector = code.target.vector_bytes();
    code.repeat(pairs, |code| {
        for at in (0..2 * PACKET).step_by(vector) {
            // With several loads for each line, the CPU's own prefetcher does better.
            if vector == PACKET {
                shards.iter().for_each(|&shard| prefetch(code, shard, at / PACKET));
            }
            work(code, at);
        }
        shards.iter().chain(columns).for_each(|&it| code.advance(it, Distance::Bytes(2 * PACKET)));
    });
}

pub(super) fn read(code: &mut Code, less: bool) {
    let (pairs, vector) = (code.count("pairs"), code.target.vector_bytes());
    let shards = [Some(code.shard("shard")), less.then(|| code.shard("less"))];
    let (shards, halves) =
        (Vec::from_iter(shards.into_iter().flatten()), [(); 2].map(|()| code.column("halves")));
    let hidden: Vec<Place> =
        (0..PACKET / vector).map(|_| code.compute(Operation::Zero, &[])).collect();
    each_vector(code, pairs, &shards, &halves, |code, at| {
        let row = code.temporary();
        code.sum(row, &Vec::from_iter(shards.iter().map(|it| it.at(at)).zip([false, true])));
        code.add(hidden[at % PACKET / vector], (row, true));
        halves.iter().for_each(|half| code.copy(half.at(at), row));
    });
    (0..).step_by(vector).zip(hidden).for_each(|(at, row)| code.copy(halves[0].at(at), row));
}

pub(super) fn add(code: &mut Code) {
    let (pairs, from, shard) = (code.count("pairs"), code.column("from"), code.shard("shard"));
    each_vector(code, pairs, &[shard], &[from], |code, at| {
        code.add(shard.at(at), (from.at(at), false))
    });
}
