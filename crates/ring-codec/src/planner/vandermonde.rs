//! Björck-Pereyra elimination for Σₘ S^(i·nodeₘ) xₘ + sumᵢ = 0.

use alloc::vec::Vec;

use ring_simd::{Builder, Register, Term};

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
        mut emit: impl FnMut(&mut Builder, usize, &[Term]),
    ) {
        let (n, p, sums) = (self.sums.len(), self.p, self.sums);
        let node = |m: usize| (self.node)(m) % p;
        let mut terms = Vec::with_capacity(9);

        // Doing several levels in one sum takes more terms, but fewer stores.
        let span = match n {
            _ if !builder.favours_long_sums() => 1,
            ..=4 => 3,
            _ => 2,
        };
        let mut top = 0;
        while top + span + 1 < n {
            for i in (top + span..n).rev() {
                self.eliminated(i, top, span, &mut terms);
                builder.assign(sums[i], &terms);
            }
            top += span;
        }

        // Each register holds its value times a shift, chosen so that a step takes the result of the
        // one before as it is, and so does the output.
        let mut values: Vec<Term> = sums.iter().map(|sum| sum.term()).collect();
        for d in 0..n.saturating_sub(1).max(1) {
            let rows = (d + 1).max(self.skipped)..n;
            let mut scale = rows.clone().fold(shift(d), |scale, i| scale + p - node(i));
            for i in rows.rev().chain(Some(d).filter(|&d| d >= self.skipped)) {
                if d == 0 {
                    let level = top.min(i / span * span);
                    self.eliminated(i, level, i - level, &mut terms);
                    terms.iter_mut().for_each(|term| *term = -*term);
                } else {
                    terms.clear();
                    terms.push(values[i]);
                }
                terms.extend(values.get(i + 1).map(|&next| -next));
                terms.iter_mut().for_each(|term| *term = term.shifted(scale as u32));
                if i == d {
                    emit(builder, d, &terms);
                    continue;
                }
                builder.divide(sums[i], &terms, 0, (node(d) + p - node(i)) as u32);
                scale += node(i);
                values[i] = sums[i].term().shifted((p - scale % p) as u32);
                if d + 2 == n {
                    emit(builder, i, &[values[i].shifted(shift(i) as u32)]);
                }
            }
        }
    }

    /// The terms of equation `i` after `count` more unknowns, from `first` on, are eliminated.
    fn eliminated(&self, i: usize, first: usize, count: usize, terms: &mut Vec<Term>) {
        terms.clear();
        terms.extend((0..1u32 << count).map(|subset| {
            let members = (0..count).filter(|m| subset >> m & 1 == 1);
            let shift: usize = members.map(|m| (self.node)(first + m)).sum();
            let size = subset.count_ones() as usize;
            let term = self.sums[i - size].term().shifted(shift as u32);
            if size % 2 == 1 { -term } else { term }
        }));
    }
}
