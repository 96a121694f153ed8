//! Sums of many shifted columns. Once a column is continued by its first rows, each few rows of any
//! shift of it lie next to each other, so a term takes one load for each row and no store.

use crate::WRAPPED_ROWS;
use crate::code::{Code, Distance, Instruction, Kind, Operation, Source};

pub(super) fn wrap(code: &mut Code) {
    let (column, end, size) =
        (code.column("column"), code.column("end"), code.target.vector_bytes());
    // In this order it also goes round a column that is shorter than that.
    (0..WRAPPED_ROWS).for_each(|t| code.copy(end.at(t * size), column.at(t * size)));
}

pub(super) fn tally(code: &mut Code, stores: bool, rows: usize) {
    let tiles = code.count("tiles");
    let counts = &["added", "subtracted"][..if stores { 1 } else { 2 }];
    let counts = Vec::from_iter(counts.iter().map(|name| code.operand(name, Kind::Count)));
    let (starts, size) = (code.table("starts"), code.target.vector_bytes());
    let to = if stores { code.shard("shard") } else { code.column("column") };
    if stores {
        let row = code.operand("row", Kind::Count);
        code.advance(to, Distance::WordRows(row));
    }
    let (scratch, [left, term]) =
        (code.bound(Source::Scratch(None)), [(); 2].map(|()| code.pointer()));
    let next_term = |code: &mut Code| {
        code.push(Instruction::Bind(term, Source::Listed(scratch, starts)));
        code.advance(starts, Distance::Bytes(size_of::<u32>()));
    };
    code.repeat(tiles, |code| {
        next_term(code);
        let sums =
            Vec::from_iter((0..rows).map(|t| code.compute(Operation::Copy, &[term.at(t * size)])));
        for (count, negated) in counts.into_iter().zip([false, true]) {
            code.push(Instruction::Bind(left, Source::Word(count)));
            code.repeat(left, |code| {
                next_term(code);
                (0..rows).for_each(|t| code.add(sums[t], (term.at(t * size), negated)));
            });
        }
        if stores {
            (0..rows).rev().for_each(|t| code.copy(to.row(t), sums[t]));
            code.advance(to, Distance::Rows(-(rows as isize)));
        } else {
            (0..rows).for_each(|t| code.copy(to.at(t * size), sums[t]));
            code.advance(to, Distance::Bytes(rows * size));
        }
    });
}
