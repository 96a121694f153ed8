//! Σⱼ S^(i·j) inputⱼ for several i, by its own kernels where they exist and term by term elsewhere.

use alloc::vec::Vec;

use super::{Builder, Register, Value};
use crate::kernels::Slot;
use crate::kernels::power_sums::{Choice, Demand, MAX_POWERS, MAX_PRIME, POWERS, PowerSums};
use crate::kernels::rows::MAX_TERMS;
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

impl Builder {
    /// Computes Σⱼ S^(i·j) inputⱼ for several powers i together. `positions[j]` is the index of
    /// input j, or `None` to leave it out.
    pub fn power_sums(&mut self, positions: &[Option<usize>], sums: &[PowerSum]) {
        let used = positions.iter().rposition(Option::is_some).map_or(0, |last| last + 1);
        let (positions, prime) = (&positions[..used], self.layout.prime());
        let is_regular = (1..=prime).contains(&used) && sums.is_sorted_by(|a, b| a.power < b.power);
        let (inputs, mut rest) = (positions.iter().flatten().count(), sums);
        // The kernels for many powers cannot subtract, and a prime may have only those for a few.
        let is_plain = sums.iter().all(|sum| sum.subtract.is_none());
        let limits = &[MAX_POWERS, POWERS][usize::from(!is_plain)..];
        for &limit in limits.iter().filter(|_| is_regular) {
            let (low, high) =
                sums.split_at(sums.partition_point(|sum| usize::from(sum.power) < limit));
            let Some((kernels, last)) = self.kernels.zip(low.last()) else { break };
            let demand = Demand { prime, count: usize::from(last.power).max(1) + 1, inputs };
            if let Some(choice) = (kernels.power_sums)(demand) {
                self.by_kernel(choice, demand, positions, low);
                rest = high;
                break;
            }
        }
        if !rest.is_empty() {
            self.term_by_term(positions, rest);
        }
    }

    fn by_kernel(
        &mut self,
        choice: Choice,
        demand: Demand,
        positions: &[Option<usize>],
        sums: &[PowerSum],
    ) {
        let Demand { prime, count, .. } = demand;
        let is_plain = sums.iter().all(|sum| sum.subtract.is_none());
        // A sweep writes its sums side by side, so two for one output would not come in order.
        let is_stored = |(n, sum): (usize, &PowerSum)| {
            matches!(sum.destination, Destination::Output(_))
                && sums[..n].iter().all(|other| other.destination != sum.destination)
        };
        let are_stored = is_plain
            && count <= POWERS
            && (choice.can_drop || sums.len() == count)
            && sums.iter().enumerate().all(is_stored)
            && !self.accumulate;
        let mut op = PowerSums {
            kernel: choice.kernel,
            sources: [Slot::ZEROS; MAX_PRIME],
            count,
            are_stored,
            buffers: [Slot::ZEROS; POWERS],
            columns: [0; MAX_POWERS],
        };
        // Plain sums in columns can start anywhere, since a register's shift is free.
        let skipped =
            positions.iter().take_while(|input| is_plain && !are_stored && input.is_none()).count();
        for (source, input) in op.sources.iter_mut().zip(&positions[skipped..]) {
            *source = self.input_or_zeros(*input);
        }
        let unwanted = (!are_stored && sums.len() < count).then(|| self.new_column());
        op.columns.fill(unwanted.unwrap_or(0));
        for sum in sums {
            let n = usize::from(sum.power);
            match sum.destination {
                Destination::Output(output) if are_stored => op.buffers[n] = self.output(output),
                _ => op.columns[n] = self.new_column(),
            }
            if let Some(input) = sum.subtract {
                op.buffers[n] = self.input(input);
            }
        }
        self.push_after_chain(Op::PowerSums(op));
        self.free_columns.extend(unwanted);
        for sum in sums.iter().filter(|_| !are_stored) {
            let mut value = Value::plain(op.columns[usize::from(sum.power)]);
            value.operand.shift = (usize::from(sum.power) * skipped % prime) as u16;
            self.deliver(sum.destination, Some(value));
        }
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

    fn term_by_term(&mut self, positions: &[Option<usize>], sums: &[PowerSum]) {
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
            if let Destination::Output(output) = sum.destination {
                self.store(output, &terms);
                self.clear(total);
            } else {
                self.assign(total, &terms);
                let value = self.registers[total.0].take();
                self.deliver(sum.destination, value);
            }
            self.clear(subtracted);
        }
    }
}
