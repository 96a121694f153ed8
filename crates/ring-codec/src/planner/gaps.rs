//! Fills the gaps between evenly spaced equations, which takes products with dense factors.
//!
//! The e unknowns xₘ have the shares σₙ = Σₘ S^(n·nodeₘ) xₘ. If Λ(y) = Πₘ (y - S^nodeₘ), then
//! Σᵢ Λᵢ σₙ₊ᵢ = 0 for every n. So e shares with g gaps between them give g equations for the gaps.

use alloc::vec;

use ring_core::Layout;
use ring_core::algebra::Ring;
use ring_core::reference::Columns;
use ring_simd::{Builder, Error, Register};

use super::dense::{invert, product};
use super::{Few, few};

/// The shares in order, with `None` in each gap.
pub(super) struct Gaps<'a> {
    pub(super) layout: Layout,
    pub(super) nodes: &'a [usize],
    pub(super) known: &'a [Option<Register>],
}

impl Gaps<'_> {
    /// The start of the e neighbouring shares with the fewest gaps, and how many products fill those.
    pub(super) fn cheapest_run(&self) -> (usize, usize) {
        let gaps = |run: &[Option<Register>]| run.iter().filter(|share| share.is_none()).count();
        let runs = self.known.windows(self.nodes.len()).map(gaps).zip(0..);
        let (fewest, start) = runs.min().unwrap_or_default();
        (start, fewest * (self.known.len() - self.nodes.len()))
    }

    /// The e shares from `start` on, with their gaps filled.
    pub(super) fn filled(
        &self,
        builder: &mut Builder,
        start: usize,
    ) -> Result<Few<Register>, Error> {
        let run = &self.known[start..start + self.nodes.len()];
        if !run.contains(&None) {
            return Ok(few(run.iter().flatten().copied()));
        }
        let (columns, remainders) = (Columns::new(self.layout), self.remainders(builder));
        let ring = columns.ring();
        // Minus Λ, so that it gives the remainders from the gaps.
        let mut locator = vec![ring.neg(&ring.one())];
        for &node in self.nodes {
            locator.insert(0, ring.zero());
            for i in 1..locator.len() {
                let (lower, higher) = locator.split_at_mut(i);
                ring.sub_shifted(&mut lower[i - 1], &higher[0], node);
            }
        }
        let gaps: Few<usize> = (0..self.known.len()).filter(|&n| self.known[n].is_none()).collect();
        let entry = |n, gap: usize| {
            gap.checked_sub(n).and_then(|i| locator.get(i).cloned()).unwrap_or_else(|| ring.zero())
        };
        let inverse = invert(ring, gaps.len(), |n, gap| entry(n, gaps[gap]))?;
        let mut rows = inverse.iter().skip(gaps.partition_point(|&gap| gap < start));
        let mut fill = || product(builder, rows.next().map_or(&[], |row| row), &remainders);
        Ok(run.iter().map(|known| known.unwrap_or_else(&mut fill)).collect())
    }

    /// Σᵢ Λᵢ σₙ₊ᵢ for each n below g, with zeros in the gaps. Each factor of Λ is a shift and a subtraction.
    fn remainders(&self, builder: &mut Builder) -> Few<Register> {
        let mut rest = Few::new();
        for share in self.known {
            rest.push(builder.register());
            builder.assign(rest[rest.len() - 1], share.map(|share| share.term()).as_slice());
        }
        for &node in self.nodes {
            for &[low, high] in rest.array_windows() {
                builder.assign(low, &[high.term(), -low.term().shifted(node as u32)]);
            }
            rest.pop();
        }
        rest
    }
}
