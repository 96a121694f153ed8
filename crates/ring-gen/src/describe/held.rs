//! Arithmetic on whole columns in registers. A shift only changes which register is named.

use super::fetch::prefetch_if_large;
use crate::Action;
use crate::code::{Code, Instruction, Kind, Operation, Place, Source};

pub(super) fn act(code: &mut Code, p: usize, column: usize, action: Action) {
    let resident = p - code.target.spilled_rows(p);
    code.reserved = code.target.held_columns(p) * resident;
    let spill = (resident < p).then(|| code.bound(Source::Scratch(None)));
    let vector = code.target.vector_bytes();
    let held = |column: usize| -> Vec<Place> {
        let row = |t| match spill {
            Some(spill) if t >= resident => spill.at((t - resident) * vector),
            _ => Place::Register(column * resident + t),
        };
        (0..p).map(row).collect()
    };
    let source = |code: &mut Code, from: Option<u8>| match from {
        Some(column) => held(column.into()),
        None => {
            let scratch = code.column("scratch");
            code.rows(scratch, p)
        }
    };
    let rows = held(column);
    match action {
        Action::Clear => rows.iter().for_each(|&row| code.set(row, Operation::Zero, &[])),
        Action::Negate => {
            let zero = code.compute(Operation::Zero, &[]);
            rows.iter().for_each(|&row| code.set(row, Operation::Subtract, &[zero, row]));
        }
        Action::Read { less } => {
            let (shard, less) = (code.shard("shard"), less.then(|| code.shard("less")));
            prefetch_if_large(code, &[&[shard], less.as_slice()].concat(), p);
            read(code, &rows, |t| (shard.row(t), less.map(|less| less.row(t))));
        }
        Action::Deduct => {
            let (shard, scratch) = (code.shard("shard"), source(code, None));
            prefetch_if_large(code, &[shard], p);
            read(code, &rows, |t| (shard.row(t), Some(scratch[t])));
            (0..p).for_each(|t| code.copy(scratch[t], rows[t]));
        }
        Action::Write { adds, shift } => {
            let (shard, spare) = (code.shard("shard"), code.pointer());
            let rows: Vec<Place> = (0..p - 1).map(|t| rows[(t + usize::from(shift)) % p]).collect();
            if adds {
                code.reserved = resident;
            }
            let write = if adds { add_rows } else { store_rows };
            let [mut narrow, whole] = [code.output_rows(shard, p - 1), shard.whole_rows(0, p - 1)]
                .map(|places| Vec::from_iter(places.into_iter().zip(rows.clone())));
            if !code.target.has_masks() || (adds && code.target.held_columns(p) == 1) {
                // The CPU fetches lines ahead of stores that go upward, and long columns are quicker unmasked.
                code.push(Instruction::IfWhole);
                whole.chunks(1).for_each(|row| write(code, row, None));
                if !adds && code.target.held_columns(p) == 1 {
                    prefetch_if_large(code, &[shard], p);
                }
                code.push(Instruction::Otherwise);
            }
            if !code.target.has_masks() {
                narrow.reverse();
            }
            let mask = adds.then(|| code.mask(spare)).flatten();
            write(code, &narrow, mask);
        }
        Action::Copy { from } => {
            let other = source(code, from);
            (0..p).for_each(|t| code.copy(rows[t], other[t]));
        }
        Action::Keep => {
            let scratch = source(code, None);
            (0..p).for_each(|t| code.copy(scratch[t], rows[t]));
        }
        Action::Add { from, negated, shift } => {
            let (mut other, shift) = (source(code, from), usize::from(shift));
            // Following the shift's cycle, only the first row is needed after it has changed.
            let is_own = other == rows && shift != 0;
            if is_own {
                other[0] = code.compute(Operation::Copy, &[rows[0]]);
            }
            for t in (0..p).map(|n| if is_own { n * shift % p } else { n }) {
                code.add(rows[t], (other[(t + shift) % p], negated));
            }
        }
        Action::Divide { stride } => {
            let copy = (code.target.held_columns(p) == 1).then(|| source(code, None));
            let inverse = code.operand("inverse", Kind::Factor);
            divide(code, &rows, (stride.into(), inverse), copy.as_deref());
        }
    }
}

/// Sets a column from the stored rows of a shard, less any others.
pub(super) fn read(
    code: &mut Code,
    rows: &[Place],
    from: impl Fn(usize) -> (Place, Option<Place>),
) {
    let (p, hidden) = (rows.len(), code.compute(Operation::Zero, &[]));
    for (t, &row) in rows[..p - 1].iter().enumerate() {
        match from(t) {
            (stored, Some(less)) if matches!(row, Place::Register(_)) => {
                code.copy(row, stored);
                code.add(row, (less, true));
            }
            (stored, Some(less)) => code.set(row, Operation::Subtract, &[stored, less]),
            (stored, None) => code.copy(row, stored),
        }
        code.sum(if t == p - 2 { rows[p - 1] } else { hidden }, &[(hidden, false), (row, true)]);
    }
}

fn store_rows(code: &mut Code, rows: &[(Place, Place)], _: Option<Place>) {
    rows.iter().for_each(|&(to, row)| code.copy(to, row));
}

/// A load that overlaps a recent store waits for it, so as many rows as fit are loaded first.
pub(super) fn add_rows(code: &mut Code, rows: &[(Place, Place)], mask: Option<Place>) {
    let room = code.target.registers() - code.reserved - 1 - usize::from(mask.is_some());
    for rows in rows.chunks(room) {
        let sum = |&(to, row): &(Place, Place)| {
            let row = code.masked(row, mask);
            (to, code.compute(Operation::Add, &[to, row]))
        };
        let sums: Vec<_> = rows.iter().map(sum).collect();
        store_rows(code, &sums, None);
    }
}

/// Solves z(j) - z(j - 1) = q(j) in place, where j counts strides. The word `inverse` has 1/p.
///
/// Running sums go both ways from z(0), which halves the wait: z(j) = z(0) + q(1) + … + q(j), and
/// z(-j) = z(0) - q(0) - … - q(1 - j). All the z sum to zero, which gives p·z(0).
pub(super) fn divide(
    code: &mut Code,
    rows: &[Place],
    (stride, inverse): (usize, usize),
    copy: Option<&[Place]>,
) {
    let p = rows.len();
    let strided = |rows: &[Place]| Vec::from_iter((0..p).map(|j| rows[j * stride % p]));
    let (rows, copy) = (strided(rows), copy.map(strided));
    let (up, down) = (|j: usize| rows[j], |j: usize| rows[(p + 1 - j) % p]);
    let total = code.compute(Operation::Subtract, &[down(1), up(1)]);
    for j in 2..=p / 2 {
        code.add(up(j), (up(j - 1), false));
        code.add(down(j), (down(j - 1), false));
        let pair = code.compute(Operation::Subtract, &[down(j), up(j)]);
        code.add(total, (pair, false));
    }
    // No sum needs this row's q, and a product takes more registers than are spare.
    let (middle, first) = (rows[p / 2 + 1], code.temporary());
    if matches!(middle, Place::Register(_)) {
        code.scale(middle, total, inverse);
        code.copy(first, middle);
    } else {
        code.scale(first, total, inverse);
    }
    let mut finish = |j: usize, terms: &[_]| {
        code.sum(rows[j], terms);
        copy.iter().for_each(|copy| code.copy(copy[j], rows[j]));
    };
    for j in (1..=p / 2).rev() {
        finish(p - j, &[(first, false), (down(j), true)]);
        finish(j, &[(first, false), (up(j), false)]);
    }
    finish(0, &[(first, false)]);
}
