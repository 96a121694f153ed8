//! The first few power sums of any of the p positions, as the start of a solve in held columns.
//!
//! Each row of an input is loaded once for all the sums. With 32 registers, the few rows that do not
//! fit are in memory. With 16, those sums take a second pass.

use std::ops::Range;

use super::fetch::strip_ahead;
use crate::code::{Code, Instruction, Kind, Operation, Place, Pointer, Source};
use crate::frame::PACKET;

/// How far ahead each input is fetched, at least.
const LINES_AHEAD: usize = 10;

struct Sums {
    p: usize,
    /// The word of position 0.
    positions: usize,
    shard: Pointer,
    /// The p rows of each sum.
    rows: Vec<Vec<Place>>,
}

pub(super) fn sums(code: &mut Code, p: usize, count: usize) {
    let (kept, registers) =
        (count.saturating_sub(code.target.held_columns(p)), code.target.registers());
    let starts: Vec<usize> = (0..count).map(|_| code.operand("starts", Kind::Shard)).collect();
    let columns: Vec<Pointer> = (0..kept).map(|_| code.column("kept")).collect();
    let positions =
        (0..p).map(|_| code.operand("positions", Kind::Position)).min().unwrap_or_default();
    // A row and a total take two registers, and adding to memory a third.
    let together = if registers >= 32 { count } else { count.min((registers - 2) / (p - 1)) };
    let spilled =
        if together * (p - 1) + 2 > registers { together * (p - 1) + 3 - registers } else { 0 };
    let row = |code: &mut Code, i: usize, t| match i.checked_sub(kept) {
        Some(held) => Place::Register(held * p + t),
        None if t == p - 1 || i * (p - 1) + t < spilled => columns[i].at(t * PACKET),
        None => code.temporary(),
    };
    let rows = (0..count).map(|i| (0..p).map(|t| row(code, i, t)).collect()).collect();
    let sums = Sums { p, positions, shard: code.pointer(), rows };
    let hint = |word| {
        [
            Instruction::IfShard(sums.shard, word),
            strip_ahead(code, sums.shard, p),
            Instruction::EndIf,
        ]
    };
    code.push(Instruction::IfLarge(
        starts.iter().copied().chain(positions..positions + p).flat_map(hint).collect(),
    ));

    for powers in (0..count).step_by(together).map(|first| first..count.min(first + together)) {
        for i in powers.clone() {
            code.push(Instruction::Bind(sums.shard, Source::Shard(starts[i])));
            (0..p - 1).for_each(|t| code.copy(sums.rows[i][t], sums.shard.row(t)));
        }
        (0..p).for_each(|j| sums.deduct(code, j, powers.clone()));
        for (i, rows) in powers.map(|i| (i, &sums.rows[i])) {
            for t in (0..p - 1).filter(|&t| matches!(rows[t], Place::Temporary(_))) {
                code.copy(columns[i].at(t * PACKET), rows[t]);
            }
            complete(code, rows);
        }
    }
}

impl Sums {
    /// Takes position j, if it has an input, from the stored rows of some sums.
    fn deduct(&self, code: &mut Code, j: usize, powers: Range<usize>) {
        let p = self.p;
        code.push(Instruction::IfShard(self.shard, self.positions + j));
        let sums = Vec::from_iter(powers.map(|i| (&self.rows[i][..], i * j)));
        subtract(code, &sums, |code, t| {
            let row = code.compute(Operation::Copy, &[self.shard.row(t)]);
            // With one load for each line, the CPU's own prefetcher falls behind.
            if code.target.vector_bytes() == PACKET {
                let ahead = LINES_AHEAD.next_multiple_of(p - 1);
                code.push(Instruction::Prefetch(self.shard, (t + ahead) * PACKET));
            }
            row
        });
        code.push(Instruction::EndIf);
    }
}

/// Takes a shift of one column from the stored rows of each of some sums. `row` loads its stored rows.
pub(super) fn subtract(
    code: &mut Code,
    sums: &[(&[Place], usize)],
    row: impl Fn(&mut Code, usize) -> Place,
) {
    let p = sums[0].0.len();
    let apply = |code: &mut Code, t: usize, term| {
        let rows = sums.iter().map(|&(rows, shift)| (rows, (t + p - shift % p) % p));
        rows.filter(|&(_, t)| t != p - 1).for_each(|(rows, t)| code.add(rows[t], term));
    };
    let mut total = None;
    for t in 0..p - 1 {
        let row = row(code, t);
        apply(code, t, (row, true));
        total = Some(total.map_or(row, |total| code.compute(Operation::Add, &[total, row])));
    }
    total.into_iter().for_each(|total| apply(code, p - 1, (total, false)));
}

/// Sets the last row of a column from the stored ones.
pub(super) fn complete(code: &mut Code, rows: &[Place]) {
    let (&last, stored) = rows.split_last().expect("a column has rows");
    code.sum(last, &Vec::from_iter(stored.iter().map(|&row| (row, true))));
}
