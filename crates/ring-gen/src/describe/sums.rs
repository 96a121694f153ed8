//! The first few power sums of any of the p positions, as the start of a solve in held columns.
//!
//! Each row of an input is loaded once for all the sums that fit the registers, or nearly do. The
//! others take a second pass.

use std::ops::Range;

use super::fetch::strip_ahead;
use crate::Target;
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
    /// If there is room for only one sum, where the first pass leaves the total of each input's rows.
    totals: Option<Vec<Place>>,
}

pub(super) fn sums(code: &mut Code, p: usize, count: usize) {
    let kept = count.saturating_sub(code.target.held_columns(p));
    let (passes, spilled) = passes(code.target, p, count, kept);
    let starts: Vec<usize> = (0..count).map(|_| code.operand("starts", Kind::Shard)).collect();
    let columns = Vec::from_iter((0..kept).map(|_| code.column("kept")));
    let columns = Vec::from_iter(columns.into_iter().map(|column| code.rows(column, p)));
    let totals =
        code.target.sums_singly(p).then(|| code.column("totals")).map(|it| code.rows(it, p));
    let positions =
        (0..p).map(|_| code.operand("positions", Kind::Position)).min().unwrap_or_default();
    let row = |code: &mut Code, i: usize, t| match i.checked_sub(kept) {
        Some(held) => Place::Register(held * p + t),
        None if t == p - 1 || i * (p - 1) + t < spilled => columns[i][t],
        None => code.temporary(),
    };
    let rows = (0..count).map(|i| (0..p).map(|t| row(code, i, t)).collect()).collect();
    let sums = Sums { p, positions, shard: code.pointer(), rows, totals };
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

    for (n, powers) in passes.into_iter().enumerate() {
        for i in powers.clone() {
            code.push(Instruction::Bind(sums.shard, Source::Shard(starts[i])));
            (0..p - 1).for_each(|t| code.copy(sums.rows[i][t], sums.shard.row(t)));
        }
        (0..p).for_each(|j| sums.deduct(code, j, powers.clone(), n == 0));
        for (i, rows) in powers.map(|i| (i, &sums.rows[i])) {
            for t in (0..p - 1).filter(|&t| matches!(rows[t], Place::Temporary(_))) {
                code.copy(columns[i][t], rows[t]);
            }
            complete(code, rows);
        }
    }
}

/// The powers of each pass, and how many rows of the first sum are added up in memory.
fn passes(target: Target, p: usize, count: usize, kept: usize) -> (Vec<Range<usize>>, usize) {
    let registers = target.registers();
    // A row and a total take two registers, and adding to memory a third.
    let (fitting, spilled) =
        ((registers - 2) / (p - 1), (count * (p - 1) + 3).saturating_sub(registers));
    let split = |at: usize| vec![0..at, at..count];
    match count.saturating_sub(fitting) {
        0 => (vec![0..count; 1], 0),
        _ if fitting == 1 => ((0..count).map(|i| i..i + 1).collect(), 0),
        _ if registers >= 32 && spilled < p - 1 => (vec![0..count; 1], spilled),
        // The plain sum has no arithmetic to hide a cache miss behind, so it comes last if it can.
        1 if (count - kept + 1) * p - usize::from(target.is_x86()) <= registers => {
            (split(1).into_iter().rev().collect(), 0)
        }
        more => (split(more), 0),
    }
}

impl Sums {
    /// Takes position j, if it has an input, from the stored rows of some sums.
    fn deduct(&self, code: &mut Code, j: usize, powers: Range<usize>, is_first: bool) {
        let (p, kept) = (self.p, self.totals.as_ref().map(|totals| totals[j]));
        code.push(Instruction::IfShard(self.shard, self.positions + j));
        let sums = Vec::from_iter(powers.map(|i| (&self.rows[i][..], i * j)));
        let known = kept.filter(|_| !is_first);
        let total = subtract(code, &sums, known, |code, t| {
            // With one load for each line, the CPU's own prefetcher falls behind.
            if is_first && code.target.vector_bytes() == PACKET {
                let ahead = LINES_AHEAD.next_multiple_of(p - 1);
                code.push(Instruction::Prefetch(self.shard, (t + ahead) * PACKET));
            }
            let (row, is_used_once) = (self.shard.row(t), !is_first && sums.len() == 1);
            if is_used_once { row } else { code.compute(Operation::Copy, &[row]) }
        });
        kept.iter().filter(|_| is_first).for_each(|&kept| code.copy(kept, total));
        code.push(Instruction::EndIf);
    }
}

/// Takes a shift of one column from the stored rows of each of some sums. `row` loads its stored rows.
/// It returns their total, which may be `known`.
pub(super) fn subtract(
    code: &mut Code,
    sums: &[(&[Place], usize)],
    known: Option<Place>,
    row: impl Fn(&mut Code, usize) -> Place,
) -> Place {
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
    let total = known.or(total).expect("a column has rows");
    apply(code, p - 1, (total, false));
    total
}

/// Sets the last row of a column from the stored ones.
pub(super) fn complete(code: &mut Code, rows: &[Place]) {
    let (&last, stored) = rows.split_last().expect("a column has rows");
    // A column in scratch has been stored, so its registers are free for a shorter chain of sums.
    let mut rows = stored.to_vec();
    rows.sort_by_key(|row| matches!(row, Place::Memory(_)));
    while rows.len() > 1 && matches!(last, Place::Memory(_)) {
        let pair = Vec::from_iter(rows.drain(..2));
        rows.push(code.compute(Operation::Add, &pair));
    }
    code.sum(last, &Vec::from_iter(rows.into_iter().map(|row| (row, true))));
}
