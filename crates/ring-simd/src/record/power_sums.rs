//! Records sums of many shifted inputs, and the unknowns that make such sums zero.

use alloc::vec::Vec;

use super::builder::Builder;
use super::term::{Destination, PowerSum, Register};
use crate::select;
use crate::steps::{Operand, Operation, Span};

impl Builder {
    /// Computes Σⱼ S^(i·j) inputⱼ for several powers i together. `positions[j]` is the index of
    /// input j, or `None` to leave it out.
    pub fn power_sums(&mut self, positions: &[Option<usize>], sums: &[PowerSum]) {
        let used = positions.iter().rposition(Option::is_some).map_or(0, |last| last + 1);
        let powers = sums.last().map_or(0, |last| usize::from(last.power) + 1);
        let are_outputs = sums.iter().all(|sum| matches!(sum.destination, Destination::Output(_)));
        let is_one_step = sums.is_sorted_by(|a, b| a.power < b.power)
            && used.min(powers) > 0
            && select::sums_at_once(self.kernels, self.layout.prime(), used, powers, are_outputs);
        if !is_one_step {
            return self.sum_term_by_term(positions, sums);
        }
        let positions = self.inputs(positions[..used].iter().copied());
        let start = self.steps.sums.len();
        self.steps.sums.resize(start + powers, None);
        for sum in sums {
            self.steps.sums[start + usize::from(sum.power)] = Some(self.input(sum.subtract));
        }
        let first = self
            .steps
            .push(Operation::PowerSums { positions, sums: Span::new(start..start + powers) });
        for sum in sums {
            self.deliver(sum.destination, Some(Operand::plain(first + u32::from(sum.power))));
        }
    }

    /// Takes a few inputs at a time through all the sums, so that those inputs stay in the cache.
    fn sum_term_by_term(&mut self, positions: &[Option<usize>], sums: &[PowerSum]) {
        let (p, group_size) = (self.layout.prime(), self.strategy().inputs_at_once(false));
        let present =
            positions.iter().enumerate().filter_map(|(j, input)| Some(((j % p) as u32, (*input)?)));
        let totals: Vec<Register> = sums.iter().map(|_| self.register()).collect();
        let mut terms = Vec::new();
        for group in present.collect::<Vec<_>>().chunks(group_size) {
            let group: Vec<_> = group.iter().map(|&(j, input)| (j, self.load(input))).collect();
            for (sum, &total) in sums.iter().zip(&totals) {
                terms.clear();
                terms.push(total.term());
                terms.extend(
                    group.iter().map(|(j, input)| input.term().shifted(u32::from(sum.power) * j)),
                );
                self.assign(total, &terms);
            }
            group.into_iter().for_each(|(_, input)| self.clear(input));
        }
        for (sum, total) in sums.iter().zip(totals) {
            if let Some(less) = sum.subtract.map(|input| self.load(input)) {
                self.assign(total, &[total.term(), -less.term()]);
                self.clear(less);
            }
            self.deliver(sum.destination, self.registers[total.0 as usize]);
            self.clear(total);
        }
    }

    fn inputs(&mut self, inputs: impl Iterator<Item = Option<usize>>) -> Span {
        let start = self.steps.slots.len();
        for input in inputs {
            let slot = self.input(input);
            self.steps.slots.push(slot);
        }
        Span::new(start..self.steps.slots.len())
    }

    fn deliver(&mut self, destination: Destination, value: Option<Operand>) {
        match destination {
            Destination::Register(register) => self.set(register, value),
            Destination::Output(output) => {
                self.steps.terms.extend(value);
                self.store_operands(output);
            }
        }
    }

    /// Says that all the steps together rebuild the positions of these bits, from the other positions
    /// and then as many of the first power sums. One kernel may then do for them.
    #[doc(hidden)]
    pub fn mends(&mut self, lost: u8) {
        self.steps.mended = lost;
    }

    /// Solves input `sums[i]` = Σⱼ S^(i·j) xⱼ for the xⱼ whose `positions[j]` is `None`, and writes them
    /// to outputs 0, 1, … in order. Each other xⱼ is the input `positions[j]`, and a sum of `None` is zero.
    ///
    /// This is a shortcut for some systems with as many sums as unknowns. For any other it records
    /// nothing and returns false. Which systems it takes depends on the back end and the release.
    #[doc(hidden)]
    #[must_use]
    pub fn store_unknowns(&mut self, positions: &[Option<usize>], sums: &[Option<usize>]) -> bool {
        let (p, all, count) = (self.layout.prime(), positions.len(), sums.len());
        let low = positions.iter().take_while(|input| input.is_some()).count();
        let is_one_run =
            (low..).zip(&positions[low..]).all(|(j, input)| input.is_none() == (j < low + count));
        let fits = is_one_run && low + count <= all && all <= p && count < all;
        if !fits
            || sums.iter().any(Option::is_some)
            || self.accumulates
            || !select::cascades(self.kernels, count)
        {
            return false;
        }
        // With known inputs on both sides, the walk goes round through the unused positions.
        let (ascends, known) =
            (low > 0, if low == 0 || low + count == all { all } else { p } - count);
        let position = |n: usize| if ascends { (p + low - known + n) % p } else { all - 1 - n };
        let unknown = Span::new(self.steps.slots.len()..self.steps.slots.len() + count);
        for n in known..known + count {
            let slot = self.output(position(n) - low);
            self.steps.slots.push(slot);
        }
        let known = self.inputs((0..known).map(|n| positions.get(position(n)).copied().flatten()));
        self.steps.push(Operation::Neighbours { known, unknown, ascends });
        true
    }
}
