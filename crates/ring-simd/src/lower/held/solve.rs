//! Solves Σₘ S^(i·nodeₘ) xₘ + termᵢ = 0 in held columns, by the elimination of Björck and Pereyra.
//!
//! Eliminating unknown m takes S^nodeₘ times each equation from the next, for the equations after m.
//! Then for each d, from the last equation i down, i loses i + 1 and is divided by S^nodeᵢ - S^node_d.
//! That leaves x_d as equation d less equation d + 1. Each division takes the result of the one before,
//! which is still in registers.

use core::ops::Range;

use super::columns::{Home, Lowering};
use crate::select;
use crate::steps::{Operand, Operation, Slot, stride_and_shift};

/// The equations change in place, from the value `first` on, and end as the unknowns.
#[derive(Clone, Copy)]
struct System<'a> {
    first: u32,
    nodes: &'a [u16],
}

impl System<'_> {
    #[inline(always)]
    fn equation(self, i: usize) -> Operand {
        Operand::plain(self.first + i as u32)
    }
}

impl Lowering<'_, '_> {
    pub(super) fn solve(&mut self, first: u32, terms: &[Operand], nodes: &[u16]) {
        let (system, n, p) = (System { first, nodes }, nodes.len(), u16::from(self.prime));
        for (value, &term) in (first..).zip(terms) {
            let (Operand { shift, negated, .. }, home) = self.stored(term);
            if term.is_last {
                self.settle(value, Home { shift, negated: !negated, ..home });
            } else {
                self.sum_and_divide(value, &[term.times(0, true, p)], None);
            }
        }

        // One sum takes out several unknowns. What is left of that waits until it is needed.
        let (span, in_place) = select::elimination(self.count.into(), n);
        let (top, mut done) = (n.saturating_sub(2) / span * span, 0);
        while done < top {
            for i in (done + span..n).rev() {
                self.change(system.equation(i), |this, to| {
                    this.eliminate(to, system, i, done..done + span)
                });
            }
            done += span;
        }
        for m in 0..n {
            for i in (in_place.max(m + 1)..n).rev() {
                let before = if i == in_place { 0..m } else { m..m };
                self.change(system.equation(i), |this, to| {
                    this.eliminate_one(to, system, i, before)
                });
            }
        }

        let is_used = &self.steps.is_used[first as usize..][..n];
        let skipped = is_used.iter().take_while(|&&it| !it).count();
        let mut is_last_written = false;
        for d in 0..n {
            for i in (d.max(skipped)..n).rev() {
                let (own, next) = (system.equation(i), system.equation(i + 1).times(0, true, p));
                // The last equation keeps its column, if there are others.
                let is_next_nearer = i + 1 + usize::from(self.count > 1) < n
                    && self.homes[own.value as usize].held.is_none();
                let (start, other) = if is_next_nearer { (next, own) } else { (own, next) };
                let (mut sum, home) = self.stored(start);
                let column = self.open(home, !is_next_nearer);
                if i + 1 < n {
                    self.add(column, sum, other);
                }
                if d == 0 && i < in_place {
                    self.eliminate((column, sum), system, i, top.min(i / span * span)..i);
                }
                self.forget(own.value);
                let (mut a, mut b) = (nodes[i], nodes[d]);
                // The opposite stride gives the opposite sign for free, which spares an output its negation.
                if i == d + 1 && sum.negated != (i + 1 < n) {
                    (a, b, sum.negated) = (b, a, !sum.negated);
                }
                let division = (i > d).then(|| stride_and_shift(a, b, p));
                let quotient = sum.times(division.map_or(0, |it| it.1), false, p);
                self.divide(own.value, column, quotient, division.map(|it| it.0));
                if (d + 2, i + 1, self.count) == (n, n, 1) {
                    is_last_written = self.write_early(system.equation(d).value, own.value);
                }
            }
            self.write_at_once(system.equation(d).value, is_used[d]);
            if is_last_written {
                self.ops.step += 1;
                return self.release(self.steps.terms(&self.steps.list[self.ops.step]));
            }
        }
    }

    /// Lets `add` change a value in a held column.
    #[inline(always)]
    fn change(&mut self, value: Operand, add: impl FnOnce(&mut Self, (u8, Operand))) {
        let (unit, home) = self.stored(value);
        let column = self.open(home, true);
        add(self, (column, unit));
        if home.column.is_some() {
            self.forget(value.value);
            self.divide(value.value, column, unit, None);
        }
    }

    /// Adds what equation i gains as some more unknowns are eliminated. Each subset of them gives a term:
    /// their shifts, and a sign and an equation for their number.
    #[inline(always)]
    fn eliminate(
        &mut self,
        to: (u8, Operand),
        system: System<'_>,
        i: usize,
        unknowns: Range<usize>,
    ) {
        unknowns.clone().for_each(|m| self.eliminate_one(to, system, i, unknowns.start..m));
    }

    /// The same for the unknown that follows some which equation i - 1 has yet to lose.
    fn eliminate_one(
        &mut self,
        (column, unit): (u8, Operand),
        system: System<'_>,
        i: usize,
        before: Range<usize>,
    ) {
        let p = u16::from(self.prime);
        let unit = unit.times(p - system.nodes[before.end], true, p);
        self.add(column, unit, system.equation(i - 1));
        self.eliminate((column, unit), system, i - 1, before);
    }

    /// The output and the term of the step so far ahead, if it only writes this unknown.
    fn only_write(&self, ahead: usize, value: u32) -> Option<(Slot, Operand)> {
        let step = self.steps.list.get(self.ops.step + ahead)?;
        match (step.operation, self.steps.terms(step)) {
            (Operation::Write(slot), &[only]) if only.value == value => Some((slot, only)),
            _ => None,
        }
    }

    /// Takes the next step now if it only writes this unknown, which is in registers.
    fn write_at_once(&mut self, value: u32, is_used: bool) {
        if let Some((slot, only)) = self.only_write(1, value) {
            self.ops.step += 1;
            self.write(slot, &[only]);
        } else if !is_used {
            self.forget(value);
        }
    }

    /// The last unknown is found first, and then lost to the one before. If the next steps write the
    /// two, this does the second of them, which spares it a fetch.
    #[inline(never)]
    fn write_early(&mut self, before: u32, last: u32) -> bool {
        let writes = self.only_write(1, before).zip(self.only_write(2, last));
        let Some((_, (slot, only))) = writes.filter(|(a, b)| a.0 != b.0) else { return false };
        self.ops.step += 2;
        self.write(slot, &[Operand { is_last: false, ..only }]);
        self.ops.step -= 2;
        true
    }
}
