//! The kernels that know nothing of rows or columns.

use crate::code::{Code, Distance, Instruction, Kind, Operation, Place, Pointer, Source};
use crate::frame::PACKET;

/// The operands of a plain sum, and the pointers that it needs.
struct Flat {
    /// The words of the subtracted shards and of the added: their number, and where each half is listed.
    groups: [(usize, [usize; 2]); 2],
    output: Pointer,
    offset: Pointer,
    lists: [Pointer; 2],
    input: Pointer,
    left: Pointer,
}

impl Flat {
    fn new(code: &mut Code) -> Self {
        let counts = [(); 2].map(|()| code.operand("counts", Kind::Count));
        let groups = counts.map(|it| (it, [(); 2].map(|()| code.operand("halves", Kind::Count))));
        let (output, offset) = (code.shard("output"), code.bound(Source::Offset));
        let [list, other, input, left] = [(); 4].map(|()| code.pointer());
        Self { groups, output, offset, lists: [list, other], input, left }
    }

    /// Sums what each input has at these places.
    ///
    /// Shards often lie evenly spaced. Taken in order, they would lead the CPU to prefetch from beyond
    /// the last, so the two halves of each group take turns, unless it `fetches` them itself.
    fn sums(&self, code: &mut Code, places: &[Place], fetches: bool) -> Vec<Place> {
        let Self { lists: [list, other], input, left, .. } = *self;
        let sums: Vec<Place> = places.iter().map(|_| code.compute(Operation::Zero, &[])).collect();
        for ((count, halves), negated) in self.groups.into_iter().zip([true, false]) {
            for (list, half) in self.lists.into_iter().zip(halves) {
                code.push(Instruction::Bind(list, Source::Shards));
                code.advance(list, Distance::WordBytes(half));
            }
            code.push(Instruction::Bind(left, Source::Word(count)));
            code.repeat(left, |code| {
                code.push(Instruction::NextShard(input, list, self.offset));
                if fetches {
                    let (shard, bytes) = (input, places.len() * code.target.vector_bytes());
                    code.push(Instruction::PrefetchLines {
                        shard,
                        ahead: 1024,
                        bytes,
                        step: PACKET,
                    });
                }
                sums.iter().zip(places).for_each(|(&sum, &place)| code.add(sum, (place, negated)));
                let swap = [(input, list), (list, other), (other, input)];
                for (to, from) in swap.into_iter().filter(|_| !fetches) {
                    code.push(Instruction::Bind(to, Source::Pointer(from)));
                }
            });
        }
        sums
    }
}

pub(super) fn flat(code: &mut Code, vectors: usize, fetches: bool, streams: bool) {
    let (flat, turns, size) =
        (Flat::new(code), code.bound(Source::Turns), code.target.vector_bytes());
    code.repeat(turns, |code| {
        let sums = flat.sums(
            code,
            &Vec::from_iter((0..vectors).map(|n| flat.input.at(n * size))),
            fetches,
        );
        let store = if streams { Operation::Stream } else { Operation::Copy };
        (0..vectors).for_each(|n| code.set(flat.output.at(n * size), store, &[sums[n]]));
        [flat.output, flat.offset]
            .into_iter()
            .for_each(|at| code.advance(at, Distance::Bytes(vectors * size)));
    });
}

pub(super) fn masked_flat(code: &mut Code) {
    let flat = Flat::new(code);
    let (sum, mask) = (flat.sums(code, &[flat.input.row(0)], false)[0], code.mask(flat.input));
    merge(code, flat.output.row(0), sum, mask);
}

/// Stores only the bytes of the mask.
fn merge(code: &mut Code, to: Place, value: Place, mask: Option<Place>) {
    let Some(chosen) = mask else { return code.copy(to, value) };
    // The old bytes may be uninitialised, and a memory checker cannot see them cancel in a sum.
    let (kept, new) = (code.compute(Operation::AndNot, &[chosen, to]), code.masked(value, mask));
    code.set(to, Operation::Xor, &[kept, new]);
}

/// Without GFNI, a product is the sum of two lookups, one for each nibble.
pub(super) fn field(code: &mut Code, outputs: usize, adds: bool, affine: bool) {
    let (count, factors, input) = (code.count("inputs"), code.table("factors"), code.pointer());
    let lookups = (!affine).then(|| {
        let (halves, nibble) = ([(); 2].map(|()| code.address("products")), code.address("nibble"));
        (halves, code.compute(Operation::Copy, &[nibble.at(0)]))
    });
    let (list, offset) = (code.bound(Source::Shards), code.bound(Source::Offset));
    let sums: Vec<Place> = (0..outputs).map(|_| code.compute(Operation::Zero, &[])).collect();
    code.repeat(count, |code| {
        code.push(Instruction::NextShard(input, list, offset));
        let bytes = code.compute(Operation::Copy, &[input.row(0)]);
        let Some((halves, nibble)) = lookups else {
            for (n, &sum) in sums.iter().enumerate() {
                let product = code.compute(Operation::Affine, &[bytes, factors.at(8 * n)]);
                code.set(sum, Operation::Xor, &[sum, product]);
            }
            return code.advance(factors, Distance::Bytes(4 * size_of::<u64>()));
        };
        let high = code.compute(Operation::HighNibbles, &[bytes]);
        let nibbles = [bytes, high].map(|bits| code.compute(Operation::And, &[bits, nibble]));
        for (n, &sum) in sums.iter().enumerate() {
            for (half, nibbles) in halves.into_iter().zip(nibbles) {
                let products = code.compute(Operation::Table, &[half.listed(factors, n)]);
                let product = code.compute(Operation::Lookup, &[products, nibbles]);
                code.set(sum, Operation::Xor, &[sum, product]);
            }
        }
        code.advance(factors, Distance::Bytes(4 * size_of::<u32>()));
    });
    let mask = code.mask(input);
    for sum in sums {
        let (output, word) = (input, code.operand("outputs", Kind::Shard));
        code.push(Instruction::Bind(output, Source::Shard(word)));
        if adds {
            let change = code.masked(sum, mask);
            code.set(output.row(0), Operation::Xor, &[change, output.row(0)]);
        } else {
            merge(code, output.row(0), sum, mask);
        }
    }
}

pub(super) fn product(code: &mut Code, rows: usize, vectors: usize) {
    let (tiles, output) = (code.count("tiles"), code.shard("outputs"));
    // `skip` is the size of all but one of a tile's rows of factors.
    let words = [("depth", Kind::Count), ("inputs", Kind::Shard), ("skip", Kind::Count)];
    let words = words.map(|(name, kind)| code.operand(name, kind));
    let ([depth, input], size) = ([(); 2].map(|()| code.pointer()), code.target.vector_bytes());
    let factors: Vec<_> = (0..rows).map(|_| code.address("factors")).collect();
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
