//! Björck-Pereyra elimination for Σₘ S^(i·nodeₘ) xₘ + sumᵢ = 0.
//!
//! Eliminating unknown m takes S^nodeₘ times each equation from the next, for the equations after m.
//! Substitution then has a step for each pair d < i, in which equation i loses equation i + 1 and is
//! divided by S^nodeᵢ - S^node_d. At the end xᵢ is equation i less equation i + 1.

use ring_simd::{Builder, Elimination, Register, Term};

use super::Few;

/// The most unknowns that one sum eliminates.
const MAX_SPAN: usize = 3;

/// The terms of one sum.
struct Terms {
    room: [Term; (1 << MAX_SPAN) + 1],
    count: usize,
}

impl Terms {
    fn new(any: Term) -> Self {
        Self { room: [any; _], count: 0 }
    }

    #[inline(always)]
    fn clear(&mut self) {
        self.count = 0;
    }

    #[inline(always)]
    fn push(&mut self, term: Term) {
        self.room[self.count] = term;
        self.count += 1;
    }
}

impl core::ops::Deref for Terms {
    type Target = [Term];

    #[inline(always)]
    fn deref(&self) -> &[Term] {
        &self.room[..self.count]
    }
}

impl core::ops::DerefMut for Terms {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [Term] {
        &mut self.room[..self.count]
    }
}

/// A Vandermonde system over the prime `p`, with an unknown for each of `sums`.
pub(super) struct System<'a> {
    pub(super) p: usize,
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
        let (n, terms) = (self.sums.len(), &mut Terms::new(self.sums[0].term()));
        let Elimination { span, in_registers, in_chains, .. } = builder.strategy().elimination(n);
        let mut top = 0;
        while top + span + 1 < n {
            for i in (top + span..n).rev() {
                self.eliminated(i, top, span, terms);
                builder.assign(self.sums[i], terms);
            }
            top += span;
        }
        let in_place = n - in_registers;
        for m in 0..n - 1 {
            for i in (in_place.max(m + 1)..n).rev() {
                self.eliminated(i - 1, 0, if i == in_place { m } else { 0 }, terms);
                terms.iter_mut().for_each(|term| *term = -term.shifted(self.nodes[m] as u32));
                terms.push(self.sums[i].term());
                builder.assign(self.sums[i], terms);
            }
        }
        // What is left of an equation's elimination waits until it is first needed.
        let equation = |i: usize, terms: &mut Terms| {
            let done = if i >= in_place { i } else { top.min(i / span * span) };
            self.eliminated(i, done, i - done, terms);
            terms.iter_mut().for_each(|term| *term = -*term);
        };
        if in_chains {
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
        equation: impl Fn(usize, &mut Terms),
        terms: &mut Terms,
        shift: impl Fn(usize) -> usize,
        emit: Emit<'_>,
    ) {
        let (n, p, sums) = (self.sums.len(), self.p, self.sums);
        // Any multiple of p may be added to a shift, and this one is more than every node.
        let (node, p) =
            (|m: usize| self.nodes[m], p * (1 + self.nodes.iter().max().unwrap_or(&0) / p));
        let mut values = Few::from_elem(sums[0].term(), n);
        let values = &mut values[..];
        values.iter_mut().zip(sums).for_each(|(value, sum)| *value = sum.term());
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
                values.get(i + 1).into_iter().for_each(|&next| terms.push(-next));
                terms.iter_mut().for_each(|term| *term = term.shifted(scale as u32));
                if i == d {
                    emit(builder, d, terms);
                    continue;
                }
                builder.divide(sums[i], terms, 0, (node(d) + p - node(i)) as u32);
                scale += node(i);
                values[i] = sums[i].term().shifted(((self.p - 1) * scale) as u32);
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
        equation: impl Fn(usize, &mut Terms),
        terms: &mut Terms,
        shift: impl Fn(usize) -> usize,
        emit: Emit<'_>,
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

    /// The terms of equation `i` after `count` more unknowns, from `first` on, are eliminated.
    #[inline(always)]
    fn eliminated(&self, i: usize, first: usize, count: usize, terms: &mut Terms) {
        terms.clear();
        terms.push(self.sums[i].term());
        // Each subset of the unknowns gives a term: their shifts, and a sign and a row for its size.
        let mut shifts = [0; 1 << MAX_SPAN];
        for subset in 1..1usize << count {
            let (lowest, size) = (subset.trailing_zeros() as usize, subset.count_ones() as usize);
            shifts[subset] = shifts[subset & (subset - 1)] + self.nodes[first + lowest] as u32;
            let term = self.sums[i - size].term().shifted(shifts[subset]);
            terms.push(if size % 2 == 1 { -term } else { term });
        }
    }
}
