//! Björck-Pereyra elimination for Σₘ S^(i·nodeₘ) xₘ + sumᵢ = 0.
//!
//! Eliminating unknown m takes S^nodeₘ times each equation from the next, for the equations after m.
//! Substitution then has a step for each pair d < i, in which equation i loses equation i + 1 and is
//! divided by S^nodeᵢ - S^node_d. At the end xᵢ is equation i less equation i + 1.

use alloc::vec::Vec;

use ring_simd::{Builder, Register, Term};

/// The most unknowns that one sum eliminates.
const MAX_SPAN: usize = 3;

/// A Vandermonde system over the prime `p`, with an unknown for each of `sums`.
pub(super) struct System<'a, Node> {
    pub(super) p: usize,
    /// Gives nodeₘ. They must differ modulo p.
    pub(super) node: Node,
    pub(super) sums: &'a [Register],
    /// How many of the first unknowns are not needed.
    pub(super) skipped: usize,
}

impl<Node: Fn(usize) -> usize> System<'_, Node> {
    /// Solves in place, and hands `emit` each needed m with the terms of S^`shift(m)` · xₘ.
    pub(super) fn solve(
        &self,
        builder: &mut Builder,
        shift: impl Fn(usize) -> usize,
        emit: impl FnMut(&mut Builder, usize, &[Term]),
    ) {
        let (n, terms) = (self.sums.len(), &mut Vec::with_capacity((1 << MAX_SPAN) + 1));
        // Eliminating several unknowns in one sum takes more terms, but fewer stores.
        let held = if n <= MAX_SPAN + 1 { builder.held_results() } else { 0 };
        let (span, mut top) = (if held > 0 { MAX_SPAN } else { 2 }, 0);
        while top + span + 1 < n {
            for i in (top + span..n).rev() {
                self.eliminated(i, top, span, terms);
                builder.assign(self.sums[i], terms);
            }
            top += span;
        }
        // The equations that stay in registers need no stores, and lose one unknown at a time.
        let in_place = if held > 1 { n.saturating_sub(held) } else { n };
        for m in 0..n - 1 {
            for i in (in_place.max(m + 1)..n).rev() {
                self.eliminated(i - 1, 0, if i == in_place { m } else { 0 }, terms);
                terms.iter_mut().for_each(|term| *term = -term.shifted((self.node)(m) as u32));
                terms.push(self.sums[i].term());
                builder.assign(self.sums[i], terms);
            }
        }
        // What is left of an equation's elimination waits until it is first needed.
        let equation = |i: usize, terms: &mut Vec<Term>| {
            let done = if i >= in_place { i } else { top.min(i / span * span) };
            self.eliminated(i, done, i - done, terms);
            terms.iter_mut().for_each(|term| *term = -*term);
        };
        if builder.holds_results() {
            self.substitute_in_chains(builder, equation, terms, shift, emit);
        } else {
            self.substitute_in_levels(builder, equation, terms, shift, emit);
        }
    }

    /// Orders the steps by d, so that each takes the result of the one before. Each register holds its
    /// value times a shift, chosen so that neither that step nor the output has to shift it.
    fn substitute_in_chains(
        &self,
        builder: &mut Builder,
        equation: impl Fn(usize, &mut Vec<Term>),
        terms: &mut Vec<Term>,
        shift: impl Fn(usize) -> usize,
        mut emit: impl FnMut(&mut Builder, usize, &[Term]),
    ) {
        let (n, p, sums) = (self.sums.len(), self.p, self.sums);
        let node = |m: usize| (self.node)(m) % p;
        let mut values: Vec<Term> = sums.iter().map(|sum| sum.term()).collect();
        for d in 0..n.saturating_sub(1).max(1) {
            let rows = (d + 1).max(self.skipped)..n;
            let mut scale = rows.clone().fold(shift(d), |scale, i| scale + p - node(i));
            for i in rows.rev().chain(Some(d).filter(|&d| d >= self.skipped)) {
                if d == 0 {
                    equation(i, terms);
                } else {
                    terms.clear();
                    terms.push(values[i]);
                }
                terms.extend(values.get(i + 1).map(|&next| -next));
                terms.iter_mut().for_each(|term| *term = term.shifted(scale as u32));
                if i == d {
                    emit(builder, d, terms);
                    continue;
                }
                builder.divide(sums[i], terms, 0, (node(d) + p - node(i)) as u32);
                scale += node(i);
                values[i] = sums[i].term().shifted((p - scale % p) as u32);
                if d + 2 == n {
                    emit(builder, i, &[values[i].shifted(shift(i) as u32)]);
                }
            }
        }
    }

    /// Orders the steps by i - d, so that neighbours are independent and overlap.
    fn substitute_in_levels(
        &self,
        builder: &mut Builder,
        equation: impl Fn(usize, &mut Vec<Term>),
        terms: &mut Vec<Term>,
        shift: impl Fn(usize) -> usize,
        mut emit: impl FnMut(&mut Builder, usize, &[Term]),
    ) {
        let (n, sums) = (self.sums.len(), self.sums);
        for level in (0..n).rev() {
            for i in level.max(self.skipped)..n {
                if i == level {
                    equation(i, terms);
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
                terms.extend(sums.get(i + 1).map(|next| -next.term()));
                if level == 0 {
                    terms.iter_mut().for_each(|term| *term = term.shifted(shift(i) as u32));
                    emit(builder, i, terms);
                } else {
                    builder.divide(
                        sums[i],
                        terms,
                        (self.node)(i) as u32,
                        (self.node)(i - level) as u32,
                    );
                }
            }
        }
    }

    /// The terms of equation `i` after `count` more unknowns, from `first` on, are eliminated.
    fn eliminated(&self, i: usize, first: usize, count: usize, terms: &mut Vec<Term>) {
        terms.clear();
        terms.push(self.sums[i].term());
        // Each subset of the unknowns gives a term: their shifts, and a sign and a row for its size.
        let mut shifts = [0; 1 << MAX_SPAN];
        for subset in 1..1usize << count {
            let (lowest, size) = (subset.trailing_zeros() as usize, subset.count_ones() as usize);
            shifts[subset] = shifts[subset & (subset - 1)] + (self.node)(first + lowest) as u32;
            let term = self.sums[i - size].term().shifted(shifts[subset]);
            terms.push(if size % 2 == 1 { -term } else { term });
        }
    }
}
