//! A sum of shifted shards for p = 3, whose shifts are known only when it runs.

use crate::code::{Code, Distance, Instruction, Operation, Place, Source};

/// Horner's rule: the sum so far is shifted once before each further group of shards.
pub(super) fn mix(code: &mut Code, vectors: usize) {
    let (counts, output) = ([(); 3].map(|()| code.count("counts")), code.shard("output"));
    let (list, offset) = (code.bound(Source::Shards), code.bound(Source::Offset));
    let (input, size) = (code.pointer(), code.target.vector_bytes());
    let mut rows: [Vec<Place>; 2] =
        [(); 2].map(|()| (0..vectors).map(|_| code.compute(Operation::Zero, &[])).collect());
    for (group, count) in counts.into_iter().enumerate() {
        if group > 0 {
            // The row that is not stored moves up, and is minus the sum of the others.
            for (&first, &second) in rows[0].iter().zip(&rows[1]) {
                code.sum(first, &[(first, true), (second, true)]);
            }
            rows.swap(0, 1);
        }
        code.repeat(count, |code| {
            code.push(Instruction::NextShard(input, list, offset));
            for (t, row) in rows.iter().enumerate() {
                if t > 0 {
                    code.advance(input, Distance::Rows(1));
                }
                (0..vectors).for_each(|n| code.add(row[n], (input.at(n * size), false)));
            }
        });
    }
    (0..vectors).for_each(|n| code.copy(output.at(n * size), rows[0][n]));
    code.advance(output, Distance::Rows(1));
    (0..vectors).for_each(|n| code.copy(output.at(n * size), rows[1][n]));
}
