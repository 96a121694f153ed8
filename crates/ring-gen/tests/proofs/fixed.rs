//! What the kernels of the fixed primes compute.

use ring_gen::code::Code;
use ring_gen::frame::PACKET;
use ring_gen::{Action, Kernel};

use crate::formal::{Column, Formal};
use crate::machine::{Machine, STRIP};

const ROW: i64 = PACKET as i64;

pub fn inverse(p: usize) -> u64 {
    (0..6).fold(1u64, |x, _| x.wrapping_mul(2u64.wrapping_sub(x.wrapping_mul(p as u64))))
}

/// Adds a shard operand that holds any column.
pub fn input(machine: &mut Machine, p: usize) -> Column {
    shard_with_column(machine, p).1
}

/// The same, with where it is.
pub fn shard_with_column(machine: &mut Machine, p: usize) -> (i64, Column) {
    let (start, column) = (machine.shard(), machine.any_column(p));
    machine.put(start, machine.pitch, &column.0[..p - 1]);
    (start, column)
}

/// The stored rows of a shard after a column is added under the mask.
pub fn plus_masked(machine: &mut Machine, code: &Code, old: Column, added: Column) -> Vec<Formal> {
    let rows = old.0.into_iter().zip(added.0).rev().skip(1).rev();
    rows.map(|(old, added)| old + machine.masked(code, added)).collect()
}

/// Checks the stored rows at a shard, which must have gone last first if they overlap.
pub fn assert_output(machine: &mut Machine, code: &Code, start: i64, column: &Column) {
    let stored = &column.0[..column.0.len() - 1];
    assert_eq!(machine.take(start, machine.pitch, stored.len()), stored);
    assert!(
        machine.pitch == ROW
            || code.target.has_masks()
            || machine.stores.is_sorted_by(|a, b| a > b)
    );
}

/// The offset of each turn of a kernel that loops over the strips, and if it `is_alone` over two blocks.
fn turns(machine: &mut Machine, code: &Code, p: usize, is_alone: bool) -> Vec<i64> {
    let strips = (0..machine.pitch).step_by(code.target.vector_bytes());
    let blocks = 0..1 + i64::from(is_alone && machine.pitch == ROW);
    let turns = Vec::from_iter(
        blocks.flat_map(|n| strips.clone().map(move |at| n * (p as i64 - 1) * ROW + at)),
    );
    machine.turns = turns.len() as i64;
    turns
}

pub fn sweep(machine: &mut Machine, kernel: Kernel, code: &Code) {
    let Kernel::Sweep { prime, first, powers, inputs, resumes, stores, .. } = kernel else {
        return;
    };
    let (p, pitch, vector) = (usize::from(prime), machine.pitch, machine.vector);
    let turns = turns(machine, code, p, stores && !resumes);
    let shards: Vec<i64> = (0..inputs).map(|_| machine.shard()).collect();
    let columns = |first: i64| {
        (0..powers.into()).map(|i: i64| first + i * p as i64 * vector).collect::<Vec<_>>()
    };
    let before = resumes.then(|| columns(machine.column()));
    let after = if stores {
        (0..powers).map(|_| machine.shard()).collect()
    } else {
        columns(machine.column())
    };

    let mut expected = Vec::new();
    for (turn, strip) in turns.into_iter().zip((0..).step_by(STRIP as usize)) {
        let data: Vec<Column> = shards.iter().map(|_| machine.any_column(p)).collect();
        shards
            .iter()
            .zip(&data)
            .for_each(|(shard, column)| machine.put(shard + turn, pitch, &column.0[..p - 1]));
        for (i, to) in (0..).zip(&after) {
            let mut sum = Column::zero(p);
            if let Some(before) = &before {
                sum = machine.any_column(p);
                machine.put(before[i as usize] + strip, vector, &sum.0);
            }
            expected.push((
                to + if stores { turn } else { strip },
                data.iter().rfold(sum, |sum, column| {
                    sum.shifted(i + isize::from(first)).plus(column, false)
                }),
            ));
        }
    }
    machine.run(code);
    let (rows, step) = if stores { (p - 1, pitch) } else { (p, vector) };
    expected
        .into_iter()
        .for_each(|(to, sum)| assert_eq!(machine.take(to, step, rows), sum.0[..rows]));
}

pub fn mend(machine: &mut Machine, p: usize, count: usize, mask: u8, code: &Code) {
    let (lost, present): (Vec<_>, Vec<_>) = (0..count).partition(|j| mask >> j & 1 == 1);
    let shards = Vec::from_iter((0..count + lost.len()).map(|_| machine.shard()));
    machine.address(inverse(p) as i64);
    let mut expected = Vec::new();
    for turn in turns(machine, code, p, true) {
        let data = Vec::from_iter((0..count).map(|_| machine.any_column(p)));
        let parity =
            |i| data.iter().rfold(Column::zero(p), |sum, it| sum.shifted(i).plus(it, false));
        let inputs =
            present.iter().map(|&j| data[j].clone()).chain((0..lost.len() as isize).map(parity));
        inputs.zip(&shards).for_each(|(it, shard)| machine.put(shard + turn, ROW, &it.0[..p - 1]));
        expected
            .extend(lost.iter().zip(&shards[count..]).map(|(&j, it)| (it + turn, data[j].clone())));
    }
    machine.run(code);
    expected
        .into_iter()
        .for_each(|(to, it)| assert_eq!(machine.take(to, ROW, p - 1), it.0[..p - 1]));
}

pub fn update(machine: &mut Machine, p: usize, stride: isize, outputs: usize, code: &Code) {
    let shards = [(); 6].map(|()| machine.shard());
    (2..4).for_each(|n| machine.word((n < outputs).into()));
    let (pitch, mut expected) = (machine.pitch, Vec::new());
    for turn in turns(machine, code, p, true) {
        let mut fill = |shard: i64| {
            let column = machine.any_column(p);
            machine.put(shard + turn, pitch, &column.0[..p - 1]);
            column
        };
        let change = fill(shards[1]).plus(&fill(shards[0]), true);
        for (i, &shard) in (0..).zip(&shards[2..][..outputs]) {
            expected.push((shard + turn, fill(shard).plus(&change.shifted(i * stride), false)));
        }
    }
    machine.run(code);
    expected
        .into_iter()
        .for_each(|(to, it)| assert_eq!(machine.take(to, pitch, p - 1), it.0[..p - 1]));
}

/// The held columns, whose last rows may lie in the scratch.
struct Held {
    p: usize,
    resident: usize,
}

impl Held {
    fn new(code: &Code, p: usize) -> Self {
        Self { p, resident: p - code.target.spilled_rows(p) }
    }

    fn put(&self, machine: &mut Machine, number: usize, column: &Column) {
        let (resident, spilled) = column.0.split_at(self.resident);
        (number * self.resident..)
            .zip(resident)
            .for_each(|(register, row)| machine.registers[register] = Some(row.clone()));
        machine.put(machine.start_of_scratch(), machine.vector, spilled);
    }

    fn get(&self, machine: &mut Machine, number: usize, changes: bool, old: &Column) -> Column {
        let registers = &machine.registers[number * self.resident..][..self.resident];
        let mut rows: Vec<_> =
            registers.iter().map(|row| row.clone().expect("a held row is lost")).collect();
        match changes {
            true => rows.extend(machine.take(
                machine.start_of_scratch(),
                machine.vector,
                self.p - self.resident,
            )),
            false => rows.extend_from_slice(&old.0[self.resident..]),
        }
        Column(rows)
    }
}

pub fn sums(machine: &mut Machine, p: usize, powers: usize, present: u32, code: &Code) {
    let kept = powers.saturating_sub(code.target.held_columns(p));
    let mut sums: Vec<Column> = (0..powers).map(|_| input(machine, p)).collect();
    let columns: Vec<i64> = (0..kept).map(|_| machine.column()).collect();
    let totals = code.target.sums_singly(p).then(|| machine.column());
    for j in 0..p as isize {
        if present >> j & 1 == 0 {
            machine.word(0);
            continue;
        }
        let column = input(machine, p);
        (0..)
            .zip(&mut sums)
            .for_each(|(i, sum)| *sum = sum.clone().plus(&column.shifted(i * j), true));
    }
    machine.run(code);
    for j in (0..p as i64).filter(|j| present >> j & 1 == 1) {
        totals.into_iter().for_each(|it| _ = machine.take(it + j * machine.vector, 0, 1));
    }
    for (i, sum) in sums.iter().enumerate() {
        match columns.get(i) {
            Some(&column) => assert_eq!(machine.take(column, machine.vector, p), sum.0),
            None => assert_eq!(Held::new(code, p).get(machine, i - kept, true, sum), *sum),
        }
    }
}

pub fn held(machine: &mut Machine, p: usize, number: usize, action: Action, code: &Code) {
    let held = Held::new(code, p);
    let old: Vec<Column> =
        (0..code.target.held_columns(p)).map(|_| machine.any_column(p)).collect();
    old.iter().enumerate().for_each(|(number, column)| held.put(machine, number, column));
    let source = |machine: &mut Machine, from: Option<u8>| match from {
        Some(number) => old[usize::from(number)].clone(),
        None => {
            let (start, column) = (machine.column(), machine.any_column(p));
            machine.put(start, machine.vector, &column.0);
            column
        }
    };
    let (own, mut target, mut sums) = (old[number].clone(), 0, Vec::new());
    let expected = match action {
        Action::Clear => Column::zero(p),
        Action::Negate => Column::zero(p).plus(&own, true),
        Action::Read { less: false } => input(machine, p),
        Action::Read { less: true } => input(machine, p).plus(&input(machine, p), true),
        Action::Write { adds: true, shift } => {
            let (shard, old) = shard_with_column(machine, p);
            let added = own.shifted(shift.into());
            (target, sums) = match machine.pitch {
                ROW => (shard, old.plus(&added, false).0[..p - 1].to_vec()),
                _ => (shard, plus_masked(machine, code, old, added)),
            };
            own
        }
        Action::Deduct => {
            let (shard, less) = (input(machine, p), machine.any_column(p));
            target = machine.column();
            machine.put(target, machine.vector, &less.0);
            shard.plus(&less, true)
        }
        Action::Copy { from } => source(machine, from),
        Action::Add { from, negated, shift } => {
            own.plus(&source(machine, from).shifted(shift.into()), negated)
        }
        Action::Write { .. } | Action::Keep => {
            target = if action == Action::Keep { machine.column() } else { machine.shard() };
            own
        }
        Action::Divide { .. } => {
            target = if old.len() == 1 { machine.column() } else { 0 };
            machine.address(inverse(p) as i64);
            own
        }
    };
    machine.run(code);
    let changes = !matches!(action, Action::Write { .. } | Action::Keep);
    let spoils = matches!(action, Action::Write { adds: true, .. });
    for (other, old) in old.iter().enumerate().filter(|&(other, _)| other != number && !spoils) {
        assert_eq!(held.get(machine, other, false, old), *old);
    }
    let new = held.get(machine, number, changes, &expected);
    match action {
        Action::Divide { stride } => {
            assert!(old.len() > 1 || machine.take(target, machine.vector, p) == new.0);
            return assert!(new.is_quotient(&expected, stride.into()));
        }
        Action::Write { adds: true, .. } => {
            assert_eq!(machine.take(target, machine.pitch, p - 1), sums)
        }
        Action::Write { shift, .. } => {
            assert_output(machine, code, target, &expected.shifted(shift.into()))
        }
        Action::Keep | Action::Deduct => {
            assert_eq!(machine.take(target, machine.vector, p), expected.0)
        }
        _ => {}
    }
    assert_eq!(new, expected);
}

pub fn mix(machine: &mut Machine, vectors: usize, counts: [usize; 3], code: &Code) {
    let (size, pitch) = (code.target.vector_bytes() as i64, machine.pitch);
    counts.into_iter().for_each(|count| machine.word(count));
    let mut sums = vec![Column::zero(3); vectors];
    let shifts = [2, 1, 0].into_iter().zip(counts).flat_map(|(shift, count)| vec![shift; count]);
    for (n, shift) in shifts.enumerate() {
        let start = machine.listed_shard(n);
        for (at, sum) in (start..).step_by(size as usize).zip(&mut sums) {
            let column = machine.any_column(3);
            machine.put(at, pitch, &column.0[..2]);
            *sum = sum.clone().plus(&column.shifted(shift), false);
        }
    }
    let output = machine.shard();
    machine.run(code);
    for (at, sum) in (output..).step_by(size as usize).zip(sums) {
        assert_eq!(machine.take(at, pitch, 2), sum.0[..2]);
    }
}
