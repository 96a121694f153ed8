//! Updates of whole blocks. A block's rows follow one another, so in a *ribbon*, which is its column
//! twice over, each shift of it is a plain run of bytes.

use super::fetch::prefetch;
use super::held::add_rows;
use crate::code::{Code, Distance, Operation, Place, Pointer};
use crate::frame::PACKET;

pub(super) fn fill(code: &mut Code, less: bool) {
    let (pairs, vector) = (code.count("pairs"), code.target.vector_bytes());
    let (shard, less) = (code.shard("shard"), less.then(|| code.shard("less")));
    let (inputs, halves) =
        ([&[shard], less.as_slice()].concat(), [(); 2].map(|()| code.column("halves")));
    let hidden: Vec<Place> =
        (0..PACKET / vector).map(|_| code.compute(Operation::Zero, &[])).collect();
    each_vector(code, pairs, &[&inputs[..], &halves].concat(), |code, at| {
        // With several loads for each line, the CPU's own prefetcher does better.
        inputs.iter().filter(|_| vector == PACKET).for_each(|&it| prefetch(code, it, at / PACKET));
        let row = code.temporary();
        code.sum(row, &Vec::from_iter(inputs.iter().map(|it| it.at(at)).zip([false, true])));
        code.add(hidden[at % PACKET / vector], (row, true));
        halves.iter().for_each(|half| code.copy(half.at(at), row));
    });
    (0..).step_by(vector).zip(hidden).for_each(|(at, row)| code.copy(halves[0].at(at), row));
}

/// The outputs take turns at each line, so that the CPU fetches them side by side. All are loaded first,
/// since a load waits for a store to the same place in another page.
pub(super) fn add(code: &mut Code, outputs: usize) {
    let pairs = code.count("pairs");
    let shards = Vec::from_iter((0..outputs).map(|_| code.shard("outputs")));
    let runs = Vec::from_iter((0..outputs).map(|_| code.column("runs")));
    let vector = code.target.vector_bytes();
    each_vector(code, pairs, &[&shards[..], &runs].concat(), |code, line| {
        let vectors = (line..line + PACKET).step_by(vector).filter(|_| line % PACKET == 0);
        let places = shards
            .iter()
            .zip(&runs)
            .flat_map(|(shard, run)| vectors.clone().map(move |at| (shard.at(at), run.at(at))));
        add_rows(code, &Vec::from_iter(places), None);
    });
}

/// Does some work at the offset of each vector of the stored rows, and leaves the pointers after them.
fn each_vector(
    code: &mut Code,
    pairs: Pointer,
    pointers: &[Pointer],
    work: impl Fn(&mut Code, usize),
) {
    code.repeat(pairs, |code| {
        (0..2 * PACKET).step_by(code.target.vector_bytes()).for_each(|at| work(code, at));
        pointers.iter().for_each(|&it| code.advance(it, Distance::Bytes(2 * PACKET)));
    });
}
