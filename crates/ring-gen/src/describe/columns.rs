//! Arithmetic on scratch columns of any prime, two rows at a time. A shift is an order of the rows.

use super::slide::prefetch;
use crate::code::{Code, Distance, Instruction, Operation, Place, Pointer, Source, Term};

/// How a loop finds row t of its pair in an operand.
#[derive(Clone, Copy)]
enum Cursor {
    Plain(Pointer, usize),
    Shard(Pointer),
    Ordered(Pointer, Pointer),
}

impl Cursor {
    fn plain(code: &mut Code) -> Self {
        Self::Plain(code.column(), code.target.vector_bytes())
    }

    fn ordered(code: &mut Code) -> Self {
        Self::Ordered(code.column(), code.value())
    }

    fn row(self, t: usize) -> Place {
        match self {
            Self::Plain(column, vector) => column.at(t * vector),
            Self::Shard(shard) => shard.row(t),
            Self::Ordered(column, order) => column.listed(order, t),
        }
    }

    fn pass_pair(self, code: &mut Code) {
        match self {
            Self::Plain(column, vector) => code.advance(column, Distance::Bytes(2 * vector)),
            Self::Shard(shard) => code.advance(shard, Distance::Rows(2)),
            Self::Ordered(_, order) => code.advance(order, Distance::Bytes(2 * size_of::<u32>())),
        }
    }
}

/// Does `row` for p - 1 rows, and leaves the cursors at the last.
fn stored_rows(
    code: &mut Code,
    pairs: Pointer,
    cursors: &[Cursor],
    row: impl Fn(&mut Code, usize),
) {
    code.repeat(pairs, |code| {
        (0..2).for_each(|t| row(code, t));
        cursors.iter().for_each(|cursor| cursor.pass_pair(code));
    });
}

fn all_rows(code: &mut Code, pairs: Pointer, cursors: &[Cursor], row: impl Fn(&mut Code, usize)) {
    stored_rows(code, pairs, cursors, &row);
    row(code, 0);
}

fn ordered(code: &mut Code, signs: &[bool]) -> Vec<Cursor> {
    signs.iter().map(|_| Cursor::ordered(code)).collect()
}

fn terms(cursors: &[Cursor], signs: &[bool], t: usize) -> Vec<Term> {
    cursors.iter().zip(signs).map(|(cursor, &negated)| (cursor.row(t), negated)).collect()
}

pub(super) fn clear(code: &mut Code) {
    let (pairs, to, zero) = (code.value(), Cursor::plain(code), code.compute(Operation::Zero, &[]));
    all_rows(code, pairs, &[to], |code, t| code.copy(to.row(t), zero));
}

pub(super) fn read(code: &mut Code, negated: bool) {
    let (pairs, shard, to) = (code.value(), code.shard(), Cursor::plain(code));
    let from = Cursor::Shard(shard);
    let hidden = code.compute(Operation::Zero, &[]);
    stored_rows(code, pairs, &[from, to], |code, t| {
        prefetch(code, shard, t);
        let row = code.temporary();
        code.sum(row, &[(from.row(t), negated)]);
        code.add(hidden, (row, true));
        code.copy(to.row(t), row);
    });
    code.copy(to.row(0), hidden);
}

pub(super) fn write(code: &mut Code, signs: &[bool]) {
    let (pairs, shard, rows, from) =
        (code.value(), code.shard(), code.word(), ordered(code, signs));
    code.advance(shard, Distance::WordRows(rows));
    stored_rows(code, pairs, &from, |code, t| {
        if t == 0 {
            code.advance(shard, Distance::Rows(-2));
        }
        prefetch(code, shard, t);
        code.sum(shard.row(1 - t), &terms(&from, signs, t));
    });
}

pub(super) fn combine(code: &mut Code, signs: &[bool]) {
    let (pairs, to) = (code.value(), Cursor::plain(code));
    // Four terms leave no pointer for another column.
    let other = (signs.len() < 4).then(|| Cursor::plain(code));
    let from = ordered(code, signs);
    let cursors: Vec<Cursor> = from.iter().copied().chain(other).chain([to]).collect();
    all_rows(code, pairs, &cursors, |code, t| {
        let first = (other.unwrap_or(to).row(t), false);
        code.sum(to.row(t), &[&[first], &terms(&from, signs, t)[..]].concat());
    });
}

/// A running sum solves it but for a constant, which would take a second pass to subtract.
pub(super) fn divide(code: &mut Code, signs: &[bool]) {
    let (pairs, factor, to) = (code.value(), code.word(), Cursor::ordered(code));
    let from = ordered(code, signs);
    let (mean, [offset, running, total]) =
        (code.pointer(), [(); 3].map(|()| code.compute(Operation::Zero, &[])));
    let next_mean = |code: &mut Code| {
        let word = code.word();
        code.push(Instruction::Bind(mean, Source::Scratch(Some(word))));
        mean.at(0)
    };
    for &negated in signs {
        let mean = next_mean(code);
        code.add(offset, (mean, !negated));
    }
    all_rows(code, pairs, &[&from[..], &[to]].concat(), |code, t| {
        let step = code.temporary();
        code.sum(step, &[&[(offset, false)], &terms(&from, signs, t)[..]].concat());
        code.add(running, (step, false));
        code.add(total, (running, false));
        code.copy(to.row(t), running);
    });
    let (constant, to) = (code.temporary(), next_mean(code));
    code.scale(constant, total, factor);
    code.copy(to, constant);
}

pub(super) fn centre(code: &mut Code) {
    let (pairs, to, mean, less) =
        (code.value(), Cursor::plain(code), code.column(), code.temporary());
    code.sum(less, &[(mean.at(0), true)]);
    all_rows(code, pairs, &[to], |code, t| code.add(to.row(t), (less, false)));
}

pub(super) fn multiply(code: &mut Code) {
    let (pairs, factors) = (code.value(), [code.word(), code.word()]);
    let (to, column) = (Cursor::ordered(code), code.column());
    let from = factors.map(|_| Cursor::Ordered(column, code.value()));
    all_rows(code, pairs, &[to, from[0], from[1]], |code, t| {
        let [a, b] = [0, 1].map(|n| {
            let product = code.temporary();
            code.scale(product, from[n].row(t), factors[n]);
            (product, false)
        });
        code.sum(to.row(t), &[a, b, (to.row(t), false)]);
    });
}
