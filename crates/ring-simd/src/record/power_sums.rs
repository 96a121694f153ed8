//! Records sums of many shifted inputs, and the unknowns that make such sums zero.

use super::builder::Builder;
use super::term::{Destination, PowerSum, Register};
use crate::error::Error;
use crate::select;
use crate::steps::{Operand, Operation, Slot, Span};

impl Builder {
    /// Computes Σⱼ S^(i·j) inputⱼ for several powers i together. `positions[j]` is the index of
    /// input j, or `None` to leave it out.
    pub fn power_sums(&mut self, positions: &[Option<usize>], sums: &[PowerSum]) {
        // A step has each power at most once.
        for sums in sums.chunk_by(|a, b| a.power < b.power) {
            let (positions, start) = (self.positions(positions), self.steps.sums.len());
            for sum in sums {
                let (less, gaps) = (
                    self.input(sum.subtract),
                    self.steps.sums.len()..start + usize::from(sum.power),
                );
                gaps.for_each(|_| self.steps.sums.push(None));
                self.steps.sums.push(Some(less));
            }
            let all = Span::new(start..self.steps.sums.len());
            let first = self.steps.push(Operation::PowerSums { positions, sums: all });
            for sum in sums {
                let value = Operand::plain(first + u32::from(sum.power));
                match sum.destination {
                    Destination::Register(register) => self.set(register, Some(value)),
                    Destination::Output(output) => {
                        self.steps.terms.push(value);
                        self.store_operands(output);
                    }
                }
            }
        }
    }

    /// Up to the last that is present, but at least one.
    fn positions(&mut self, positions: &[Option<usize>]) -> Span {
        let last = positions.iter().rposition(Option::is_some);
        self.inputs(last.map_or(&[None][..], |it| &positions[..=it]).iter().copied())
    }

    #[inline(always)]
    fn inputs(&mut self, inputs: impl Iterator<Item = Option<usize>>) -> Span {
        let start = self.steps.slots.len();
        let mut count = 0;
        self.steps.slots.extend(inputs.map(|input| {
            count = count.max(input.map_or(0, |it| it.saturating_add(1)));
            input.map_or(Slot::Zeros, |it| Slot::Input(it as u8))
        }));
        self.input(count.checked_sub(1));
        Span::new(start..self.steps.slots.len())
    }

    /// Solves Σₘ S^(i·`nodes[m]`) xₘ + `sums[i]` = 0, and sets `sums[m]` to xₘ. It is quickest if they are
    /// then stored in order.
    #[doc(hidden)]
    pub fn solve(&mut self, nodes: &[usize], sums: &[Register]) {
        let (start, expected, actual) = (self.steps.nodes.len(), nodes.len(), sums.len());
        if expected != actual {
            return self.error = Some(Error::CoefficientCount { expected, actual });
        } else if expected < 2 {
            return sums.iter().for_each(|&only| self.assign(only, &[-only.term()]));
        }
        for (&node, &sum) in nodes.iter().zip(sums) {
            let node = self.reduced(node as u64);
            if self.steps.nodes[start..].contains(&node) {
                return self.error = Some(Error::DivisionByZero);
            }
            self.steps.nodes.push(node);
            if !matches!(self.registers.get(sum.0 as usize), Some(Some(_))) {
                let zero = self.push(Operation::Read(Slot::Zeros, Slot::Zeros));
                self.set(sum, Some(zero));
            }
        }
        sums.iter().for_each(|sum| self.steps.terms.extend(self.registers[sum.0 as usize]));
        let first = self.steps.push(Operation::Solve { nodes: Span::new(start..start + actual) });
        (first..).zip(sums).for_each(|(value, &sum)| self.set(sum, Some(Operand::plain(value))));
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
        if select::solves_at_once(count) && count < all && all <= p {
            return self.store_few_unknowns(positions, sums);
        }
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

    /// The steps of `power_sums`, `solve` and `store`, with no registers between them.
    fn store_few_unknowns(&mut self, positions: &[Option<usize>], sums: &[Option<usize>]) -> bool {
        if positions.iter().filter(|it| it.is_none()).count() != sums.len() {
            return false;
        }
        let starts = [self.steps.sums.len(), self.steps.nodes.len()];
        let ([all, nodes], count) =
            (starts.map(|it| Span::new(it..it + sums.len())), sums.len() as u32);
        let inputs = self.positions(positions);
        for &less in sums {
            let less = self.input(less);
            self.steps.sums.push(Some(less));
        }
        (0..).zip(positions).filter(|it| it.1.is_none()).for_each(|it| self.steps.nodes.push(it.0));
        let first = self.steps.push(Operation::PowerSums { positions: inputs, sums: all });
        self.steps.terms.extend((first..first + count).map(Operand::plain));
        let first = self.steps.push(Operation::Solve { nodes });
        for m in 0..count {
            self.steps.terms.push(Operand::plain(first + m));
            self.store_operands(m as usize);
        }
        true
    }
}
