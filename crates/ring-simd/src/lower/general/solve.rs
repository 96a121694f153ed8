//! Solves Σₘ S^(i·nodeₘ) xₘ + termᵢ = 0 in scratch columns, by the elimination of Björck and Pereyra.
//!
//! Eliminating unknown m takes S^nodeₘ times each equation from the next, for the equations after m.
//! Then for each pair d < i, equation i loses i + 1 and is divided by S^nodeᵢ - S^node_d. That leaves xᵢ
//! as equation i less equation i + 1. The pairs go by i - d, so that neighbours are independent and overlap.

use smallvec::SmallVec;

use super::{Home, Lowering};
use crate::select;
use crate::steps::{Operand, stride_and_shift};

/// The terms of a sum that is to replace the first of them.
type Terms = SmallVec<[Operand; 5]>;

impl Lowering<'_, '_> {
    /// The unknowns are the values from `first` on. Each equation gets a home of its own to change in.
    pub(super) fn solve(&mut self, first: u32, terms: &[Operand], nodes: &[u16]) {
        let (n, p, spare) = (nodes.len(), self.p, self.homes.len() as u32);
        self.homes.resize(self.homes.len() + n, Home::default());
        let equations = &mut SmallVec::<[_; 16]>::from_slice(terms)[..];
        // One sum takes out several unknowns. What is left of that waits until it is needed.
        let span = select::elimination(0, n).0;
        let top = (n - 2) / span * span;
        for done in (0..top).step_by(span) {
            for i in (done + span..n).rev() {
                let terms = self.eliminated(&equations[..=i], &nodes[done..done + span]);
                equations[i] = self.replace(spare + i as u32, &terms, None);
            }
        }
        let unknowns = &self.homes[first as usize..][..n];
        let skipped = unknowns.iter().take_while(|it| it.uses == 0).count();
        let waits = unknowns.iter().all(|it| it.uses == u32::from(it.is_only_term));
        for level in (0..n).rev() {
            for i in level.max(skipped)..n {
                let (own, mut terms) = (spare + i as u32, Terms::new());
                if i == level {
                    terms = self.eliminated(&equations[..=i], &nodes[top.min(i / span * span)..i]);
                    terms.iter_mut().for_each(|term| term.negated ^= true);
                    // A division or an output adds up two terms for free.
                    if terms.len() + usize::from(i + 1 < n) > 2 {
                        terms[0] = self.replace(own, &terms, None);
                        terms.truncate(1);
                    }
                } else {
                    terms.push(equations[i]);
                }
                equations.get(i + 1).into_iter().for_each(|it| terms.push(it.times(0, true, p)));
                if level == 0 {
                    self.deliver(first + i as u32, &terms, waits);
                } else {
                    let (stride, shift) = stride_and_shift(nodes[i], nodes[i - level], p);
                    equations[i] = self.replace(own, &terms, Some(stride)).times(shift, false, p);
                }
            }
        }
        self.release(&equations[..skipped]);
    }

    /// The terms of the last equation without some more unknowns. Each subset of those gives one: their
    /// shifts, and a sign and an equation for their number.
    #[inline(never)]
    fn eliminated(&self, equations: &[Operand], nodes: &[u16]) -> Terms {
        let mut terms = Terms::new();
        for subset in 0..1_usize << nodes.len() {
            let (mut size, mut factor) = (0, Operand::default());
            for (_, &node) in nodes.iter().enumerate().filter(|it| subset >> it.0 & 1 == 1) {
                (size, factor) = (size + 1, factor.times(node, true, self.p));
            }
            let equation = equations[equations.len() - 1 - size];
            terms.push(equation.times(factor.shift, factor.negated, self.p));
        }
        terms
    }

    /// Counts the reading of all terms but the first, which takes over the count of its equation.
    #[inline(always)]
    fn count_uses(&mut self, terms: &[Operand]) {
        terms[1..].iter().for_each(|term| self.home(term.value).uses += 1);
    }

    fn replace(&mut self, value: u32, terms: &[Operand], stride: Option<u16>) -> Operand {
        self.count_uses(terms);
        match stride {
            Some(stride) => self.divide(value, terms, stride),
            None => self.sum(value, terms),
        }
        self.home(value).uses = 1;
        Operand::plain(value)
    }

    /// Makes an unknown of its one or two terms, unless it can `wait` for the step that reads it.
    fn deliver(&mut self, value: u32, terms: &[Operand], waits: bool) {
        self.count_uses(terms);
        match *terms {
            _ if self.home(value).uses == 0 => self.release(terms),
            _ if waits => {
                self.home(value).waiting = Some(self.waiting.len() as u32);
                self.waiting.push((terms[0], terms.get(1).copied()));
            }
            [last] => {
                let (like, home) = (self.stored(last, Operand::default()), *self.home(last.value));
                self.settle(value, home.column, like);
                self.home(value).mean = home.mean;
            }
            _ => self.sum(value, terms),
        }
    }
}
