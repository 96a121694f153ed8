//! Björck-Pereyra elimination for Σₘ S^(i·nodeₘ) xₘ + sumᵢ = 0.
//!
//! Eliminating unknown m takes S^nodeₘ times each equation from the next, for the equations after m.
//! Substitution then has a step for each pair d < i, in which equation i loses equation i + 1 and is
//! divided by S^nodeᵢ - S^node_d. At the end xᵢ is equation i less equation i + 1.

use core::ops::Range;

use ring_simd::{Builder, Register, Term};
use smallvec::SmallVec;

/// How many unknowns one sum eliminates. More would take more terms, but fewer stores.
const SPAN: usize = 2;

type Terms = SmallVec<[Term; (1 << SPAN) + 1]>;

/// A Vandermonde system, with an unknown for each of `sums`.
pub(super) struct System<'a> {
    /// They must differ modulo p.
    pub(super) nodes: &'a [usize],
    pub(super) sums: &'a [Register],
    /// How many of the first unknowns are not needed.
    pub(super) skipped: usize,
}

/// Takes an unknown's number and its terms.
pub(super) type Emit<'a> = &'a mut dyn FnMut(&mut Builder, usize, &[Term]);

impl System<'_> {
    /// Solves in place, and hands `emit` each needed m with the terms of S^`shifts[m]` · xₘ. Missing shifts are 0.
    pub(super) fn solve(&self, builder: &mut Builder, shifts: &[usize], emit: Emit<'_>) {
        let shift = |m: usize| shifts.get(m).copied().unwrap_or(0);
        if builder.solve(self.nodes, self.sums) {
            let unknown = |m: usize| [self.sums[m].term().shifted(shift(m) as u32)];
            (self.skipped..self.sums.len()).for_each(|m| emit(builder, m, &unknown(m)));
        } else {
            self.solve_in_levels(builder, &shift, emit);
        }
    }

    /// Orders the substitution by i - d, so that neighbouring steps are independent and overlap.
    fn solve_in_levels(
        &self,
        builder: &mut Builder,
        shift: &dyn Fn(usize) -> usize,
        emit: Emit<'_>,
    ) {
        let (n, sums, terms) = (self.sums.len(), self.sums, &mut Terms::new());
        let top = n.saturating_sub(2) / SPAN * SPAN;
        for done in (0..top).step_by(SPAN) {
            for i in (done + SPAN..n).rev() {
                self.eliminated(i, done..done + SPAN, false, terms);
                builder.assign(sums[i], terms);
            }
        }
        for level in (0..n).rev() {
            for i in level.max(self.skipped)..n {
                if i == level {
                    // What is left of an equation's elimination waits until it is first needed.
                    self.eliminated(i, top.min(i / SPAN * SPAN)..i, true, terms);
                }
                // A division or an output adds up two terms for free.
                let is_short = i == level && terms.len() + usize::from(i + 1 < n) <= 2;
                if !is_short {
                    if i == level {
                        builder.assign(sums[i], terms);
                    }
                    terms.clear();
                    terms.push(sums[i].term());
                }
                sums.get(i + 1).into_iter().for_each(|next| terms.push(-next.term()));
                if level == 0 {
                    terms.iter_mut().for_each(|term| *term = term.shifted(shift(i) as u32));
                    emit(builder, i, terms);
                } else {
                    builder.divide(
                        sums[i],
                        terms,
                        self.nodes[i] as u32,
                        self.nodes[i - level] as u32,
                    );
                }
            }
        }
    }

    /// The terms of ± equation `i`, after some more `unknowns` are eliminated. Each subset of them gives
    /// one: their shifts, and a sign and an equation for their number.
    fn eliminated(&self, i: usize, unknowns: Range<usize>, negated: bool, terms: &mut Terms) {
        let nodes = &self.nodes[unknowns];
        terms.clear();
        for subset in 0..1 << nodes.len() {
            let chosen = nodes.iter().enumerate().filter(|&(n, _)| subset >> n & 1 == 1);
            let (size, shift) = chosen.fold((0, 0), |(size, shift), it| (size + 1, shift + it.1));
            let term = self.sums[i - size].term().shifted(shift as u32);
            terms.push(if (size % 2 == 1) != negated { -term } else { term });
        }
    }
}
