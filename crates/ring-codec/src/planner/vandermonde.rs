//! Björck-Pereyra elimination for Σₘ S^(i·nodeₘ) xₘ + sumᵢ = 0.
//!
//! Eliminating unknown m takes S^nodeₘ times each equation from the next, for the equations after m.
//! Substitution then has a step for each pair d < i, in which equation i loses equation i + 1 and is
//! divided by S^nodeᵢ - S^node_d. At the end xᵢ is equation i less equation i + 1.

use core::ops::Range;

use ring_simd::{Builder, Elimination, Register, Term};

use super::few;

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
                self.eliminated(i, top..top + span, (0, false), terms);
                builder.assign(self.sums[i], terms);
            }
            top += span;
        }
        let in_place = n - in_registers;
        for m in 0..n - 1 {
            for i in (in_place.max(m + 1)..n).rev() {
                self.eliminated(
                    i - 1,
                    0..if i == in_place { m } else { 0 },
                    (self.nodes[m], true),
                    terms,
                );
                terms.push(self.sums[i].term());
                builder.assign(self.sums[i], terms);
            }
        }
        // What is left of an equation's elimination waits until it is first needed.
        let equation = |i: usize, shift: usize, terms: &mut Terms| {
            let done = if i >= in_place { i } else { top.min(i / span * span) };
            self.eliminated(i, done..i, (shift, true), terms);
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
        equation: impl Fn(usize, usize, &mut Terms),
        terms: &mut Terms,
        shift: impl Fn(usize) -> usize,
        emit: Emit<'_>,
    ) {
        let (n, p, sums) = (self.sums.len(), self.p, self.sums);
        // Any multiple of p may be added to a shift, and this one is more than every node.
        let (node, p) =
            (|m: usize| self.nodes[m], p * (1 + self.nodes.iter().max().unwrap_or(&0) / p));
        let values = &mut few(sums.iter().map(|sum| sum.term()))[..];
        for d in 0..n.saturating_sub(1).max(1) {
            let mut scale =
                ((d + 1).max(self.skipped)..n).fold(shift(d), |scale, i| scale + p - node(i));
            for i in (d.max(self.skipped)..n).rev() {
                if d == 0 {
                    equation(i, scale, terms);
                } else {
                    terms.clear();
                    terms.push(values[i].shifted(scale as u32));
                }
                values
                    .get(i + 1)
                    .into_iter()
                    .for_each(|next| terms.push(-next.shifted(scale as u32)));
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
        equation: impl Fn(usize, usize, &mut Terms),
        terms: &mut Terms,
        shift: impl Fn(usize) -> usize,
        emit: Emit<'_>,
    ) {
        let (n, sums) = (self.sums.len(), self.sums);
        for level in (0..n).rev() {
            for i in level.max(self.skipped)..n {
                if i == level {
                    equation(i, 0, terms);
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

    /// The terms of ±S^`shift` times equation `i`, after some more `unknowns` are eliminated.
    #[inline(always)]
    fn eliminated(
        &self,
        i: usize,
        unknowns: Range<usize>,
        (shift, negated): (usize, bool),
        terms: &mut Terms,
    ) {
        /// How many unknowns each subset of them has.
        const SIZES: [usize; 1 << MAX_SPAN] = [0, 1, 1, 2, 1, 2, 2, 3];
        // Each subset gives a term: their shifts, and a sign and a row for its size.
        let (mut shifts, mut count) = ([shift; 1 << MAX_SPAN], 1);
        for node in &self.nodes[unknowns] {
            (0..count).for_each(|subset| shifts[count + subset] = shifts[subset] + node);
            count *= 2;
        }
        for ((place, shift), size) in terms.room.iter_mut().zip(shifts).zip(SIZES).take(count) {
            let term = self.sums[i - size].term().shifted(shift as u32);
            *place = if (size % 2 == 1) != negated { -term } else { term };
        }
        terms.count = count;
    }
}
