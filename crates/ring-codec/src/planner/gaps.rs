//! Solving equations that are not evenly spaced, which takes products with dense factors.
//!
//! The e unknowns xₘ have the shares σₙ = Σₘ S^(n·nodeₘ) xₘ. If Λ(y) = Πₘ (y - S^nodeₘ), then
//! Σᵢ Λᵢ σₙ₊ᵢ = 0 for every n. So e shares with g gaps between them give g equations for the gaps.

use alloc::{vec, vec::Vec};

use ring_core::Layout;
use ring_core::algebra::{self, Ring, ZeroSumRing};
use ring_core::reference::{Column, Columns};
use ring_simd::{Builder, Error, Register, Term};

use super::{Few, trinomial};

/// The shares in order, with `None` in each gap.
pub(super) struct Shares<'a> {
    pub(super) layout: Layout,
    pub(super) nodes: &'a [usize],
    pub(super) known: &'a [Option<Register>],
}

impl Shares<'_> {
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
        match *self.known {
            _ if !run.contains(&None) => return Ok(run.iter().flatten().copied().collect()),
            [Some(_), _, _, Some(_)] if self.nodes.len() == 3 => {
                let share = self.third_share(builder)?;
                return Ok(run.iter().map(|known| known.unwrap_or(share)).collect());
            }
            _ => {}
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

    /// Hands `emit` minus each unknown from `skipped` on, by e products for each.
    pub(super) fn solve(
        &self,
        builder: &mut Builder,
        skipped: usize,
        mut emit: impl FnMut(&mut Builder, usize, Term),
    ) -> Result<(), Error> {
        let (places, shares): (Few<usize>, Few<Register>) =
            (0..).zip(self.known).filter_map(|(n, share)| Some((n, (*share)?))).unzip();
        let columns = Columns::new(self.layout);
        let ring = columns.ring();
        let inverse = invert(ring, places.len(), |n, m| {
            ring.shift_back(&ring.one(), places[n] * self.nodes[m])
        })?;
        for (m, row) in inverse.iter().enumerate().skip(skipped) {
            let unknown = product(builder, row, &shares);
            emit(builder, m, -unknown.term());
        }
        Ok(())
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

    /// The one gap among four shares is common enough for a shortcut: σ₃ - e₁σ₂ + e₂σ₁ - e₃σ₀ = 0, where
    /// the e are the elementary symmetric polynomials of the three shifts, is one sum and one trinomial.
    fn third_share(&self, builder: &mut Builder) -> Result<Register, Error> {
        let ([a, b, c], share) = ([0, 1, 2].map(|m| self.nodes[m] as u32), builder.register());
        let shares = [0, 1, 2, 3].map(|n| self.known[n].unwrap_or(share).term());
        let (e1, e2, ends) =
            ([a, b, c], [a + b, a + c, b + c], [shares[3], -shares[0].shifted(a + b + c)]);
        let (divisor, known, factor, [top, bottom]) = match self.known[2] {
            None => (e1, shares[1], e2, ends),
            Some(_) => (e2, shares[2], e1, ends.map(|term| -term)),
        };
        let [x, y, z] = factor.map(|shift| known.shifted(shift));
        builder.assign(share, &[x, y, z, top, bottom]);
        let inverse = trinomial::inverse(self.layout.prime(), divisor.map(|shift| shift as usize));
        builder.multiply(share, &inverse.ok_or(Error::DivisionByZero)?);
        Ok(share)
    }
}

fn invert(
    ring: &ZeroSumRing<u64>,
    size: usize,
    entry: impl Fn(usize, usize) -> Column,
) -> Result<Vec<Vec<Column>>, Error> {
    let matrix: Vec<_> =
        (0..size).map(|row| (0..size).map(|column| entry(row, column)).collect()).collect();
    algebra::invert(ring, &matrix).map_err(|_| Error::DivisionByZero)
}

/// A new register with a row of a matrix times some others.
fn product(builder: &mut Builder, row: &[Column], registers: &[Register]) -> Register {
    let (total, part) = (builder.register(), builder.register());
    for (entry, register) in row.iter().zip(registers) {
        // Coefficient t of an entry shifts the other way from S.
        let mut factors = entry.coefficients().to_vec();
        factors[1..].reverse();
        builder.assign(part, &[register.term()]);
        builder.multiply(part, &factors);
        builder.assign(total, &[total.term(), part.term()]);
    }
    builder.clear(part);
    total
}
