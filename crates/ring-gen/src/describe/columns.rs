//! Arithmetic on scratch columns of any prime, two rows at a time. A shift is an order of the rows.

use super::fetch::prefetch;
use crate::code::{Code, Distance, Instruction, Kind, Operation, Place, Pointer, Source, Term};

/// How a loop finds row t of its pair in an operand.
#[derive(Clone, Copy)]
enum Cursor {
    Plain(Pointer, usize),
    Shard(Pointer),
    Ordered(Pointer, Pointer),
}

impl Cursor {
    fn plain(code: &mut Code, name: &'static str) -> Self {
        Self::Plain(code.column(name), code.target.vector_bytes())
    }

    fn ordered(code: &mut Code, name: &'static str) -> Self {
        let (column, order) = code.term(name);
        Self::Ordered(column, order)
    }

    fn row(self, t: usize) -> Place {
        match self {
            Self::Plain(column, vector) => column.at(t * vector),
            Self::Shard(shard) => shard.row(t),
            Self::Ordered(column, order) => column.listed(order, t),
        }
    }

    fn pass(self, code: &mut Code, rows: usize) {
        match self {
            Self::Plain(column, vector) => code.advance(column, Distance::Bytes(rows * vector)),
            Self::Shard(shard) => code.advance(shard, Distance::Rows(rows as isize)),
            Self::Ordered(_, order) => {
                code.advance(order, Distance::Bytes(rows * size_of::<u32>()))
            }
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
        cursors.iter().for_each(|cursor| cursor.pass(code, 2));
    });
}

fn all_rows(code: &mut Code, pairs: Pointer, cursors: &[Cursor], row: impl Fn(&mut Code, usize)) {
    stored_rows(code, pairs, cursors, &row);
    row(code, 0);
}

fn ordered(code: &mut Code, signs: &[bool]) -> Vec<Cursor> {
    signs
        .iter()
        .map(|&negated| Cursor::ordered(code, if negated { "subtracted" } else { "added" }))
        .collect()
}

fn terms(cursors: &[Cursor], signs: &[bool], t: usize) -> Vec<Term> {
    cursors.iter().zip(signs).map(|(cursor, &negated)| (cursor.row(t), negated)).collect()
}

pub(super) fn clear(code: &mut Code) {
    let (pairs, to, zero) =
        (code.count("pairs"), Cursor::plain(code, "to"), code.compute(Operation::Zero, &[]));
    all_rows(code, pairs, &[to], |code, t| code.copy(to.row(t), zero));
}

pub(super) fn read(code: &mut Code, negated: bool, less: bool) {
    let (pairs, shard) = (code.count("pairs"), code.shard("shard"));
    let less = less.then(|| (Cursor::Shard(code.shard("less")), true));
    let from = Vec::from_iter([(Cursor::Shard(shard), negated)].into_iter().chain(less));
    let to = Cursor::plain(code, "to");
    set_from_shards(code, pairs, to, &from);
}

pub(super) fn deduct(code: &mut Code) {
    let (pairs, shard) = (code.count("pairs"), Cursor::Shard(code.shard("shard")));
    let column = Cursor::plain(code, "column");
    set_from_shards(code, pairs, column, &[(shard, false), (column, true)]);
}

/// Only the stored rows of the terms are read, and the last row of the column follows from its others.
fn set_from_shards(code: &mut Code, pairs: Pointer, to: Cursor, from: &[(Cursor, bool)]) {
    let shards =
        from.iter().filter_map(|it| if let Cursor::Shard(it) = it.0 { Some(it) } else { None });
    let cursors = Vec::from_iter(shards.clone().map(Cursor::Shard).chain([to]));
    let hidden = code.compute(Operation::Zero, &[]);
    stored_rows(code, pairs, &cursors, |code, t| {
        shards.clone().for_each(|shard| prefetch(code, shard, t));
        let row = code.temporary();
        code.sum(row, &Vec::from_iter(from.iter().map(|&(it, negated)| (it.row(t), negated))));
        code.add(hidden, (row, true));
        code.copy(to.row(t), row);
    });
    code.copy(to.row(0), hidden);
}

/// A load that overlaps a recent store waits for it, as narrow rows do. So several are loaded first,
/// and after each six rows the next six are left to another op.
pub(super) fn add_to_shard(code: &mut Code, signs: &[bool]) {
    let counts = ["twos", "sixes"].map(|name| code.operand(name, Kind::Count));
    let (shard, first) = (code.shard("shard"), code.operand("first", Kind::Count));
    let (from, turns) = (ordered(code, signs), code.pointer());
    let mask = code.mask(turns);
    code.advance(shard, Distance::WordRows(first));
    for (count, (rows, step)) in counts.into_iter().zip([(2, 2), (6, 12)]) {
        code.push(Instruction::Bind(turns, Source::Word(count)));
        code.repeat(turns, |code| {
            let places = code.output_rows(shard, rows);
            let sum = |t| {
                prefetch(code, shard, t);
                let change = code.temporary();
                code.sum(change, &terms(&from, signs, t));
                let change = code.masked(change, mask);
                code.compute(Operation::Add, &[places[t], change])
            };
            let sums: Vec<Place> = (0..rows).map(sum).collect();
            let last_first = !code.target.has_masks();
            (0..rows)
                .map(|t| if last_first { rows - 1 - t } else { t })
                .for_each(|t| code.copy(places[t], sums[t]));
            from.iter().chain([&Cursor::Shard(shard)]).for_each(|cursor| cursor.pass(code, step));
        });
    }
}

/// The orders of its terms go backward.
pub(super) fn write(code: &mut Code, signs: &[bool]) {
    let (pairs, shard) = (code.count("pairs"), code.shard("shard"));
    let (rows, from) = (code.operand("rows", Kind::Count), ordered(code, signs));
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
    let (pairs, to) = (code.count("pairs"), Cursor::plain(code, "to"));
    // Four terms leave no pointer for another column.
    let other = (signs.len() < 4).then(|| Cursor::plain(code, "other"));
    let from = ordered(code, signs);
    let cursors: Vec<Cursor> = from.iter().copied().chain(other).chain([to]).collect();
    all_rows(code, pairs, &cursors, |code, t| {
        let first = (other.unwrap_or(to).row(t), false);
        code.sum(to.row(t), &[&[first], &terms(&from, signs, t)[..]].concat());
    });
}

/// A running sum solves it but for a constant, which would take a second pass to subtract.
pub(super) fn divide(code: &mut Code, signs: &[bool]) {
    let (pairs, factor, to) =
        (code.count("pairs"), code.operand("inverse", Kind::Factor), Cursor::ordered(code, "to"));
    let from = ordered(code, signs);
    let (mean, [offset, running, total]) =
        (code.pointer(), [(); 3].map(|()| code.compute(Operation::Zero, &[])));
    let next_mean = |code: &mut Code, name| {
        let word = code.operand(name, Kind::Column);
        code.push(Instruction::Bind(mean, Source::Scratch(Some(word))));
        mean.at(0)
    };
    for &negated in signs {
        let mean = next_mean(code, "means");
        code.add(offset, (mean, !negated));
    }
    all_rows(code, pairs, &[&from[..], &[to]].concat(), |code, t| {
        let step = code.temporary();
        code.sum(step, &[&[(offset, false)], &terms(&from, signs, t)[..]].concat());
        code.add(running, (step, false));
        code.add(total, (running, false));
        code.copy(to.row(t), running);
    });
    let (constant, to) = (code.temporary(), next_mean(code, "mean"));
    code.scale(constant, total, factor);
    code.copy(to, constant);
}

pub(super) fn centre(code: &mut Code) {
    let (pairs, to, mean, less) =
        (code.count("pairs"), Cursor::plain(code, "column"), code.column("mean"), code.temporary());
    code.sum(less, &[(mean.at(0), true)]);
    all_rows(code, pairs, &[to], |code, t| code.add(to.row(t), (less, false)));
}
