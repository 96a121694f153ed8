//! Arithmetic on whole columns in registers. A shift only changes which register is named.

use crate::Action;
use crate::code::{Code, Instruction, Operation, Place, Source};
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
            let row = |t: usize| rows[(t + usize::from(shift)) % p];
            // The CPU fetches lines ahead of stores that go upward.
            code.push(Instruction::IfWhole);
            (0..p - 1).for_each(|t| code.copy(shard.at(t * PACKET), row(t)));
            code.push(Instruction::Otherwise);
            (0..p - 1).rev().for_each(|t| code.copy(shard.row(t), row(t)));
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
            let strided = |rows: &[Place]| {
                (0..p).map(|j| rows[j * usize::from(stride) % p]).collect::<Vec<_>>()
            };
            let copy = (code.target.held_columns(p) == 1).then(|| strided(&source(code, None)));
            divide(code, &strided(&rows), copy.as_deref());
        }
    }
}

pub(super) fn deduct(code: &mut Code, p: usize) {
    let (column, shard, total) = (code.column(), code.shard(), code.compute(Operation::Zero, &[]));
    for t in 0..p - 1 {
        let row = code.compute(Operation::Copy, &[shard.row(t)]);
        code.add(total, (row, false));
        code.add(column.at(t * PACKET), (row, true));
    }
    code.add(column.at((p - 1) * PACKET), (total, false));
}

/// Solves z(j) - z(j - 1) = q(j) in place. The z sum to zero if p·z(0) is the sum, over j from 1 to
/// h = (p - 1) / 2, of (h + 1 - j)·(q(1 - j) - q(j)).
fn divide(code: &mut Code, rows: &[Place], copy: Option<&[Place]>) {
    let (p, inverse) = (rows.len(), code.word());
    code.add(rows[0], (rows[1], true));
    let mut total = code.compute(Operation::Copy, &[rows[0]]);
    for j in 2..=p / 2 {
        let pair = code.compute(Operation::Subtract, &[rows[p + 1 - j], rows[j]]);
        code.add(rows[0], (pair, false));
        total = code.compute(Operation::Add, &[total, rows[0]]);
    }
    code.scale(rows[0], total, inverse);
    let mut before = None;
    for (j, &row) in rows.iter().enumerate() {
        // A row that lies in memory passes through a register, so that the next does not wait for it.
        let sum = if matches!(row, Place::Memory(_)) { code.temporary() } else { row };
        before
            .replace(sum)
            .into_iter()
            .for_each(|before| code.sum(sum, &[(before, false), (row, false)]));
        let places =
            copy.map(|copy| copy[j]).into_iter().chain(Some(row).filter(|&row| row != sum));
        places.for_each(|place| code.copy(place, sum));
    }
}
