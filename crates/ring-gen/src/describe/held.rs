//! Arithmetic on whole columns in registers. A shift only changes which register is named.

use crate::Action;
use crate::code::{Code, Operation, Place, Source};
use crate::frame::PACKET;

pub(super) fn act(code: &mut Code, p: usize, column: usize, action: Action) {
    let resident = p - code.target.spilled_rows(p);
    code.reserved = code.target.held_columns(p) * resident;
    let spill = (resident < p).then(|| code.bound(Source::Scratch(None)));
    let held = |column: usize| -> Vec<Place> {
        let row = |t| match spill {
            Some(spill) if t >= resident => spill.at((t - resident) * PACKET),
            _ => Place::Register(column * resident + t),
        };
        (0..p).map(row).collect()
    };
    let source = |code: &mut Code, from: Option<u8>| match from {
        Some(column) => held(column.into()),
        None => {
            let scratch = code.column();
            (0..p).map(|t| scratch.at(t * PACKET)).collect()
        }
    };
    let rows = held(column);
    match action {
        Action::Clear => rows.iter().for_each(|&row| code.set(row, Operation::Zero, &[])),
        Action::Negate => {
            let zero = code.compute(Operation::Zero, &[]);
            rows.iter().for_each(|&row| code.set(row, Operation::Subtract, &[zero, row]));
        }
        Action::Complete => {
            code.sum(rows[p - 1], &rows[..p - 1].iter().map(|&row| (row, true)).collect::<Vec<_>>())
        }
        Action::Stash => {
            let (shard, scratch, hidden) =
                (code.shard(), source(code, None), code.compute(Operation::Zero, &[]));
            for (t, &to) in scratch[..p - 1].iter().enumerate() {
                let row = code.compute(Operation::Copy, &[shard.row(t)]);
                code.add(hidden, (row, true));
                code.copy(to, row);
            }
            code.copy(scratch[p - 1], hidden);
        }
        Action::Deduct { power: 0, count: 1, .. } => {
            let shard = code.shard();
            (0..p - 1).for_each(|t| code.add(rows[t], (shard.row(t), true)));
        }
        Action::Read => {
            let (shard, hidden) = (code.shard(), code.compute(Operation::Zero, &[]));
            for (t, &row) in rows[..p - 1].iter().enumerate() {
                code.copy(row, shard.row(t));
                code.sum(
                    if t == p - 2 { rows[p - 1] } else { hidden },
                    &[(hidden, false), (row, true)],
                );
            }
        }
        Action::Write { shift } => {
            let shard = code.shard();
            (0..p - 1)
                .rev()
                .for_each(|t| code.copy(shard.row(t), rows[(t + usize::from(shift)) % p]));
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
            divide(code, &(0..p).map(|j| rows[j * usize::from(stride) % p]).collect::<Vec<_>>())
        }
        Action::Deduct { power, count, position } => {
            let shift = |column: usize| (usize::from(power) + column) * usize::from(position) % p;
            deduct(code, &(0..count.into()).map(|c| (held(c), shift(c))).collect::<Vec<_>>());
        }
    }
}

/// Solves z(j) - z(j - 1) = q(j) in place. The z sum to zero if p·z(0) is the sum, over j from 1 to
/// h = (p - 1) / 2, of (h + 1 - j)·(q(1 - j) - q(j)).
fn divide(code: &mut Code, rows: &[Place]) {
    let (p, inverse) = (rows.len(), code.word());
    code.add(rows[0], (rows[1], true));
    let mut total = code.compute(Operation::Copy, &[rows[0]]);
    for j in 2..=p / 2 {
        let pair = code.compute(Operation::Subtract, &[rows[p + 1 - j], rows[j]]);
        code.add(rows[0], (pair, false));
        total = code.compute(Operation::Add, &[total, rows[0]]);
    }
    code.scale(rows[0], total, inverse);
    (1..p).for_each(|j| code.add(rows[j], (rows[j - 1], false)));
}

/// Reads each row of a shard once, and takes it from each column at that column's shift.
fn deduct(code: &mut Code, columns: &[(Vec<Place>, usize)]) {
    let (p, shard) = (columns[0].0.len(), code.shard());
    let apply = |code: &mut Code, t: usize, term| {
        columns.iter().for_each(|(rows, shift)| code.add(rows[(t + p - shift) % p], term));
    };
    let total = code.compute(Operation::Copy, &[shard.row(0)]);
    apply(code, 0, (total, true));
    for t in 1..p - 1 {
        let row = code.compute(Operation::Copy, &[shard.row(t)]);
        code.add(total, (row, false));
        apply(code, t, (row, true));
    }
    apply(code, p - 1, (total, false));
}
