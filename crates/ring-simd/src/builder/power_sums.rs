//! Σⱼ S^(i·j) inputⱼ for several i, as sweeps where they exist and as row passes elsewhere.

use alloc::vec::Vec;

use super::{Builder, Register, Value};
use crate::kernels::Slot;
use crate::kernels::rows::{MAX_TERMS, Operand};
use crate::kernels::single::{self, Single};
use crate::kernels::sweep::{FEW_POWERS, Group, POWERS, SweepOp};
use crate::op::Op;

/// Where a sum goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Destination {
    /// Into a register.
    Register(Register),
    /// To the output with this index.
    Output(usize),
}

/// One sum of [`Builder::power_sums`].
#[derive(Clone, Copy, Debug)]
pub struct PowerSum {
    /// The i of Σⱼ S^(i·j) inputⱼ.
    pub power: u8,
    /// An input to subtract from the sum.
    pub subtract: Option<usize>,
    /// Where the result goes.
    pub destination: Destination,
}

/// What the last group of a sweep does with its sums.
#[derive(Clone, Copy, PartialEq, Eq)]
enum End {
    Columns,
    Subtract,
    Outputs,
}

fn power_bits(sums: &[PowerSum]) -> u8 {
    sums.iter().fold(0, |powers, sum| powers | 1 << sum.power)
}

impl Builder {
    /// Computes Σⱼ S^(i·j) inputⱼ for several powers i, reading each input once. `positions[j]` is
    /// the index of input j, or `None` to leave it out.
    pub fn power_sums(&mut self, positions: &[Option<usize>], sums: &[PowerSum]) {
        let used = positions.iter().rposition(Option::is_some).map_or(0, |last| last + 1);
        let positions = &positions[..used];
        let is_ordered = used > 0 && sums.is_sorted_by(|a, b| a.power < b.power);
        let Some((kernels, last)) = self.kernels.zip(sums.last()).filter(|_| is_ordered) else {
            return self.row_passes(positions, sums);
        };
        let (prime, powers, end) =
            (self.layout.prime(), usize::from(last.power) + 1, self.end(sums));
        if let Some(single) = (kernels.single)(prime, powers).filter(|_| used <= prime) {
            self.single_pass(positions, sums, single, end);
        } else if let Some(groups) = (kernels.sweeps)(prime)
            && powers <= if end == End::Columns { groups[0].powers } else { FEW_POWERS }
        {
            // A sweep always computes power 0, which needs somewhere to go.
            let end = if end == End::Outputs && sums[0].power != 0 { End::Columns } else { end };
            self.sweeps(positions, sums, groups, end);
        } else {
            self.row_passes(positions, sums);
        }
    }

    fn end(&self, sums: &[PowerSum]) -> End {
        let stores = |sum: &PowerSum| matches!(sum.destination, Destination::Output(_));
        if sums.iter().any(|sum| sum.subtract.is_some()) {
            End::Subtract
        } else if sums.iter().all(stores) && !self.accumulate {
            End::Outputs
        } else {
            End::Columns
        }
    }

    fn single_pass(
        &mut self,
        positions: &[Option<usize>],
        sums: &[PowerSum],
        single: Single,
        end: End,
    ) {
        let mut op = self.sweep_op(positions, power_bits(sums));
        let mut columns = [None; POWERS];
        if end != End::Outputs {
            op.columns = self.next_columns(op.powers, &mut columns);
        }
        self.attach_ends(&mut op, sums, end);
        self.ops.push(Op::Single(single, op));
        self.deliver_columns(sums, end, columns, 0);
    }

    fn sweeps(
        &mut self,
        positions: &[Option<usize>],
        sums: &[PowerSum],
        [small, large]: &[Group; 2],
        end: End,
    ) {
        // Plain sums in registers can start anywhere, since a register's shift is free.
        let skipped =
            positions.iter().take_while(|input| end == End::Columns && input.is_none()).count();
        let positions = &positions[skipped..];
        // A last kernel that resumes needs a group before it, if only an empty one.
        let fewest = if end != End::Columns { 2 } else { 1 };
        let count = positions.len().div_ceil(large.size).max(fewest);
        let large_count = positions.len().saturating_sub(count * small.size);
        let mut columns: [Option<u32>; POWERS] = [None; POWERS];
        for n in (0..count).rev() {
            let group = if n < large_count { large } else { small };
            let entry = match end {
                _ if n + 1 == count => group.start,
                End::Subtract if n == 0 => group.subtract,
                End::Outputs if n == 0 => group.output,
                _ => group.resume,
            };
            let members = positions.get(n * small.size + n.min(large_count)..).unwrap_or_default();
            let mut op =
                self.sweep_op(&members[..group.size.min(members.len())], power_bits(sums) | 1);
            op.previous = columns.map(|column| column.unwrap_or(0));
            if n > 0 || end != End::Outputs {
                op.columns = self.next_columns(op.powers, &mut columns);
            }
            if n == 0 {
                self.attach_ends(&mut op, sums, end);
            }
            self.ops.push(Op::Sweep(entry, op));
        }
        self.deliver_columns(sums, end, columns, skipped);
    }

    fn sweep_op(&mut self, members: &[Option<usize>], powers: u8) -> SweepOp {
        let mut sources = [Slot::ZEROS; single::MAX_PRIME];
        for (source, input) in sources.iter_mut().zip(members) {
            *source = self.input_or_zeros(*input);
        }
        let (columns, none) = ([0; POWERS], [Slot::ZEROS; FEW_POWERS]);
        SweepOp { sources, powers, previous: columns, columns, subtract: none, outputs: none }
    }

    fn attach_ends(&mut self, op: &mut SweepOp, sums: &[PowerSum], end: End) {
        for sum in sums {
            match (end, sum.destination) {
                (End::Subtract, _) => {
                    op.subtract[usize::from(sum.power)] = self.input_or_zeros(sum.subtract)
                }
                (End::Outputs, Destination::Output(output)) => {
                    op.outputs[usize::from(sum.power)] = self.output(output)
                }
                _ => {}
            }
        }
    }

    /// Passes on the sums that were left in columns, with positions counted from `first`.
    fn deliver_columns(
        &mut self,
        sums: &[PowerSum],
        end: End,
        mut columns: [Option<u32>; POWERS],
        first: usize,
    ) {
        for sum in sums.iter().filter(|_| end != End::Outputs) {
            let shift = (usize::from(sum.power) * first % self.layout.prime()) as u16;
            let value = |column| Value {
                operand: Operand { column, shift, ..Operand::default() },
                negated: false,
            };
            self.deliver(sum.destination, columns[usize::from(sum.power)].take().map(value));
        }
        self.free_columns.extend(columns.into_iter().flatten());
    }

    /// Where a group leaves each sum. A shifted sum cannot stay in place, but the next power can
    /// have its old column.
    fn next_columns(&mut self, powers: u8, columns: &mut [Option<u32>; POWERS]) -> [u32; POWERS] {
        for (power, column) in columns.iter_mut().enumerate() {
            if powers & 1 << power != 0 && (power != 0 || column.is_none()) {
                let old = column.replace(self.new_column());
                self.free_columns.extend(old);
            }
        }
        columns.map(|column| column.unwrap_or(0))
    }

    /// Hands over a value that no register holds.
    fn deliver(&mut self, destination: Destination, value: Option<Value>) {
        match destination {
            Destination::Register(register) => self.set(register, value),
            Destination::Output(output) => {
                let register = self.register();
                self.set(register, value);
                self.store(output, &[register.term()]);
                self.clear(register);
            }
        }
    }

    fn input_or_zeros(&mut self, input: Option<usize>) -> Slot {
        input.map_or(Slot::ZEROS, |input| self.input(input))
    }

    fn row_passes(&mut self, positions: &[Option<usize>], sums: &[PowerSum]) {
        let p = self.layout.prime();
        let totals: Vec<Register> = sums.iter().map(|_| self.register()).collect();
        let mut present =
            positions.iter().enumerate().filter_map(|(j, input)| Some((j % p, (*input)?)));
        let (mut group, mut terms) = (Vec::new(), Vec::new());
        loop {
            // One term of each pass is the total so far.
            group.extend(
                present.by_ref().take(MAX_TERMS - 1).map(|(j, input)| (j as u32, self.load(input))),
            );
            if group.is_empty() {
                break;
            }
            for (sum, &total) in sums.iter().zip(&totals) {
                terms.clear();
                terms.push(total.term());
                terms.extend(
                    group
                        .iter()
                        .map(|&(j, loaded)| loaded.term().shifted(u32::from(sum.power) * j)),
                );
                self.assign(total, &terms);
            }
            group.drain(..).for_each(|(_, loaded)| self.clear(loaded));
        }
        for (sum, total) in sums.iter().zip(totals) {
            let subtracted = match sum.subtract {
                Some(input) => self.load(input),
                None => self.register(),
            };
            let terms = [total.term(), -subtracted.term()];
            match sum.destination {
                Destination::Output(output) => self.store(output, &terms),
                Destination::Register(register) => {
                    self.assign(total, &terms);
                    let value = self.registers[total.0].take();
                    self.set(register, value);
                }
            }
            self.clear(total);
            self.clear(subtracted);
        }
    }
}
