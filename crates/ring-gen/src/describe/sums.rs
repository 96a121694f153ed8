//! The first few power sums of any of the p positions, as the start of a solve in held columns.
//!
//! Each row of an input is loaded once for as many sums as the registers hold. The sums that do not fit
//! take further passes, which find the inputs' totals in the scratch. With a pass for each sum they find the
//! inputs there too, since shards can evict one another from the cache.

use std::ops::Range;

use crate::code::{Code, Instruction, Operation, Place, Pointer, Source};
use crate::frame::PACKET;

struct Sums {
    p: usize,
    /// The word of position 0.
    positions: usize,
    shard: Pointer,
    /// Has the total of each input, after its rows if there are `copies`.
    spare: Pointer,
    copies: bool,
    /// The p rows of each sum.
    rows: Vec<Vec<Place>>,
}

pub(super) fn sums(code: &mut Code, p: usize, count: usize) {
    let kept = count.saturating_sub(code.target.held_columns(p));
    let (spare, starts) = (code.column(), (0..count).map(|_| code.word()).collect::<Vec<_>>());
    let columns: Vec<Pointer> = (0..kept).map(|_| code.column()).collect();
    let positions = (0..p).map(|_| code.word()).min().unwrap_or_default();
    let row = |code: &mut Code, i: usize, t| match i.checked_sub(kept) {
        Some(held) => Place::Register(held * p + t),
        None => code.temporary(),
    };
    let rows = (0..count).map(|i| (0..p).map(|t| row(code, i, t)).collect()).collect();
    let sums = Sums {
        p,
        positions,
        shard: code.pointer(),
        spare,
        copies: code.target.copies_inputs(p),
        rows,
    };

    let (fitting, mut done) = ((code.target.registers() - 2) / (p - 1), 0);
    while done < count {
        let powers = done..count.min(done + fitting - done.saturating_sub(kept));
        for i in powers.clone() {
            code.push(Instruction::Bind(sums.shard, Source::Shard(starts[i])));
            (0..p - 1).for_each(|t| code.copy(sums.rows[i][t], sums.shard.row(t)));
        }
        (0..p).for_each(|j| sums.deduct(code, j, powers.clone(), powers.end < count));
        for i in powers.clone().filter(|&i| i < kept) {
            (0..p - 1).for_each(|t| code.copy(columns[i].at(t * PACKET), sums.rows[i][t]));
            sums.complete(code, i, columns[i].at((p - 1) * PACKET));
        }
        done = powers.end;
    }
    (kept..count).for_each(|i| sums.complete(code, i, sums.rows[i][p - 1]));
}

impl Sums {
    /// Takes position j, if it has an input, from the stored rows of some sums.
    fn deduct(&self, code: &mut Code, j: usize, powers: Range<usize>, keeps_total: bool) {
        let p = self.p;
        let apply = |code: &mut Code, t: usize, term| {
            let rows =
                powers.clone().map(|i| (i, (t + i * (p - j)) % p)).filter(|&(_, t)| t != p - 1);
            rows.for_each(|(i, t)| code.add(self.rows[i][t], term));
        };
        let (is_first, word) = (powers.start == 0, self.positions + j);
        let copy = |t: usize| self.spare.at(if self.copies { j * p + t } else { j } * PACKET);
        code.push(Instruction::IfShard((is_first || !self.copies).then_some(self.shard), word));
        // No power shifts position 0, so its hidden row stays hidden.
        let (makes_total, mut total) = (is_first && j > 0, None);
        for t in 0..p - 1 {
            let mut row = if is_first || !self.copies { self.shard.row(t) } else { copy(t) };
            if is_first || powers.len() > 1 {
                row = code.compute(Operation::Copy, &[row]);
            }
            if is_first && self.copies {
                code.copy(copy(t), row);
            }
            apply(code, t, (row, true));
            if makes_total {
                total =
                    Some(total.map_or(row, |total| code.compute(Operation::Add, &[total, row])));
            }
        }
        apply(code, p - 1, (total.unwrap_or(copy(p - 1)), false));
        total.into_iter().filter(|_| keeps_total).for_each(|total| code.copy(copy(p - 1), total));
        code.push(Instruction::EndIf);
    }

    fn complete(&self, code: &mut Code, i: usize, to: Place) {
        code.sum(
            to,
            &self.rows[i][..self.p - 1].iter().map(|&row| (row, true)).collect::<Vec<_>>(),
        );
    }
}
