//! What the kernels for any prime compute.

use ring_gen::Kernel;
use ring_gen::code::Code;

use crate::fixed::{assert_output, input, inverse, plus_masked, shard_with_column};
use crate::formal::Column;
use crate::machine::Machine;

struct Case<'a> {
    machine: &'a mut Machine,
    p: usize,
    vector: i64,
    /// Where each term is, and what it holds.
    terms: Vec<(i64, Column)>,
}

impl Case<'_> {
    fn fill(&mut self, start: i64) -> Column {
        let column = self.machine.any_column(self.p);
        self.machine.put(start, self.vector, &column.0);
        column
    }

    /// Adds a mean as an operand, and makes the rows of a column too high by it.
    fn raise(&mut self, start: i64, column: &Column) {
        let (place, mean) = (self.machine.column(), Column(vec![self.machine.unknown(); self.p]));
        self.machine.put(place, 0, &mean.0);
        self.machine.put(start, self.vector, &mean.plus(column, false).0);
    }

    /// An order with exactly so many entries, of the rows that lie `distance` past its base.
    fn order(&mut self, distance: i64, first: isize, stride: isize, entries: usize) {
        let row = |n: isize| (first + n * stride).rem_euclid(self.p as isize) as i64;
        let offsets: Vec<i64> =
            (0..entries as isize).map(|n| distance + row(n) * self.vector).collect();
        self.machine.table(offsets);
    }

    /// Adds the operands of some terms, each with a shift of its own, and returns their sum.
    fn terms(
        &mut self,
        added: u8,
        subtracted: u8,
        first: isize,
        stride: isize,
        entries: usize,
    ) -> Column {
        (0..added + subtracted).fold(Column::zero(self.p), |sum, n| {
            let start = self.machine.column();
            self.order(0, first + isize::from(n + 1), stride, entries);
            let column = self.fill(start);
            self.terms.push((start, column.clone()));
            sum.plus(&column.shifted((n + 1).into()), n >= added)
        })
    }

    fn result(&mut self, start: i64) -> Column {
        Column(self.machine.take(start, self.vector, self.p))
    }
}

/// It starts from row 1 where there is room, and takes as many rows as fit.
fn write_adding(mut case: Case<'_>, added: u8, subtracted: u8, code: &Code) {
    let (p, first) = (case.p, usize::from(case.p > 7));
    let twos = (p - 1 - first) / 2 % 3;
    let sixes = Vec::from_iter((first + 2 * twos..p.saturating_sub(6)).step_by(12));
    [twos, sixes.len()].into_iter().for_each(|n| case.machine.word(n));
    let (shard, old) = shard_with_column(case.machine, p);
    case.machine.word(first);
    let sum = case.terms(added, subtracted, first as isize, 1, p - 1 - first);
    let (expected, pitch) = (plus_masked(case.machine, code, old, sum), case.machine.pitch);
    case.machine.run(code);
    for t in (first..first + 2 * twos).chain(sixes.into_iter().flat_map(|it| it..it + 6)) {
        assert_eq!(case.machine.take(shard + t as i64 * pitch, 0, 1), expected[t..=t]);
    }
}

pub fn prove(machine: &mut Machine, kernel: Kernel, p: usize, code: &Code) {
    let mut case =
        Case { machine, p, vector: code.target.vector_bytes() as i64, terms: Vec::new() };
    if let Kernel::Cascade { stages, backward, starts, ends } = kernel {
        return cascade(case, stages.into(), backward, starts, ends, code);
    }
    match kernel {
        Kernel::Slide { .. } => [p / 2 % 3, p / 6].into_iter().for_each(|n| case.machine.word(n)),
        Kernel::WriteAdding { added, subtracted } => {
            return write_adding(case, added, subtracted, code);
        }
        _ => case.machine.word(p / 2),
    }
    let results = match kernel {
        Kernel::Clear => vec![(case.machine.column(), Column::zero(p))],
        Kernel::Centre => {
            let to = case.machine.column();
            let column = case.fill(to);
            case.raise(to, &column);
            vec![(to, column)]
        }
        Kernel::Read { negated, less } => {
            let mut column = Column::zero(p).plus(&input(case.machine, p), negated);
            if less {
                column = column.plus(&input(case.machine, p), true);
            }
            vec![(case.machine.column(), column)]
        }
        Kernel::Deduct => {
            let (shard, to) = (input(case.machine, p), case.machine.column());
            vec![(to, shard.plus(&case.fill(to), true))]
        }
        Kernel::Write { added, subtracted } => {
            let shard = case.machine.shard();
            case.machine.word(p - 1);
            let sum = case.terms(added, subtracted, p as isize - 2, -1, p - 1);
            case.machine.run(code);
            return assert_output(case.machine, code, shard, &sum);
        }
        Kernel::Combine { added, subtracted } => {
            let to = case.machine.column();
            let other = if added + subtracted < 4 { case.machine.column() } else { to };
            vec![(to, case.fill(other).plus(&case.terms(added, subtracted, 0, 1, p), false))]
        }
        Kernel::Divide { added, subtracted } => {
            case.machine.address(inverse(p) as i64);
            let to = case.machine.column();
            case.order(0, 0, 2, p);
            let sum = case.terms(added, subtracted, 0, 2, p);
            for (start, column) in std::mem::take(&mut case.terms) {
                case.raise(start, &column);
            }
            let mean = case.machine.column();
            case.machine.run(code);
            let mean = Column(vec![case.machine.take(mean, 0, 1).remove(0); p]);
            return assert!(case.result(to).plus(&mean, true).is_quotient(&sum, 2));
        }
        Kernel::Slide { powers } => {
            let (base, last) = (case.machine.start_of_scratch(), code.target.tile() as isize - 1);
            let inputs: Vec<Column> = (0..=last).map(|_| input(case.machine, p)).collect();
            let sum = |i: isize| {
                let distance = (i * p as isize) as i64 * 2 * case.vector;
                case.order(distance, -i * last, 1, p + (i * last) as usize);
                let add = |sum: Column, (g, input): (isize, &Column)| {
                    sum.plus(&input.shifted(i * g), false)
                };
                (base + distance, (0..).zip(&inputs).fold(case.fill(base + distance), add))
            };
            (0..powers.into()).map(sum).collect()
        }
        _ => panic!("{kernel} has no proof"),
    };
    case.machine.run(code);
    results.into_iter().for_each(|(start, column)| assert_eq!(case.result(start), column));
}

fn cascade(
    mut case: Case<'_>,
    stages: usize,
    backward: bool,
    starts: bool,
    ends: bool,
    code: &Code,
) {
    let p = case.p;
    case.machine.word(p);
    let base = case.machine.start_of_scratch();
    // Each has the address of its row 0, and what it holds. A state is stored as S⁻ⁱh.
    let mut operand = |n: usize, is_zero: bool| {
        let distance = (n * p) as i64 * 2 * case.vector;
        case.order(distance, 0, -1, p + 3 * (stages - 1) + 1);
        (base + distance, if is_zero { Column::zero(p) } else { case.fill(base + distance) })
    };
    let mut columns: Vec<_> = (0..4).map(|n| operand(n, starts && backward)).collect();
    let mut states: Vec<_> = (0..stages).map(|n| operand(4 + n, starts && !backward)).collect();
    (0..).zip(&mut states).for_each(|(i, (_, state))| *state = state.shifted(i));
    for (_, value) in &mut columns {
        for i in (0..stages).map(|n| if backward { stages - 1 - n } else { n }) {
            let new = value.clone().plus(&states[i].1.shifted(-(i as isize)), backward);
            let old = std::mem::replace(value, new.clone());
            states[i].1 = if backward { old } else { new };
        }
    }
    case.machine.run(code);
    let stored = columns
        .into_iter()
        .filter(|_| backward || !ends)
        .chain(states.into_iter().filter(|_| !(backward && ends)));
    stored.for_each(|(start, column)| assert_eq!(case.result(start), column));
}
