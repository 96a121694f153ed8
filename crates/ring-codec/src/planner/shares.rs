//! Finds lost data from the equations of any parities: Σₘ S^(i·lostₘ) xₘ + sumᵢ = 0.
//!
//! Evenly spaced powers i make a Vandermonde system, and a few gaps between them can be filled. Where
//! there are many, unknowns are found one by one and taken out of the sums. That leaves equations to
//! spare, and so a choice of powers with fewer gaps.

use ring_core::Layout;
use ring_core::algebra::Ring;
use ring_core::reference::Columns;
use ring_simd::{Builder, Error, Register, Term};

use super::{Few, cramer, dense, few, gaps::Gaps, progression::Progression};

pub(super) struct Shares<'a> {
    pub(super) layout: Layout,
    /// Those that have an equation, in ascending order.
    pub(super) powers: &'a [usize],
    /// By power. Solving spoils those of the equations.
    pub(super) sums: &'a [Register],
}

/// The most dense products for which filling gaps is quicker than finding unknowns one by one.
fn worth_filling(unknowns: usize, needed: usize) -> usize {
    match unknowns {
        ..=3 => 0,
        4 => 1,
        5 => 2,
        _ => (unknowns * needed).min(unknowns * (unknowns - cramer::MAX_UNKNOWNS) + 3),
    }
}

impl Shares<'_> {
    /// Hands `emit` the number and the value of each unknown but the first `skipped`.
    pub(super) fn solve(
        &self,
        builder: &mut Builder,
        mut lost: &[usize],
        skipped: usize,
        emit: &mut dyn FnMut(&mut Builder, usize, Term),
    ) -> Result<(), Error> {
        let Self { layout, sums, .. } = *self;
        let p = layout.prime();
        while lost.len() > skipped {
            // Powers first, first + step, … are Vandermonde in S^(step·j), for unknowns S^(first·j) dataⱼ.
            let powers = Progression::shortest(self.powers, lost.len(), p);
            let nodes = few(lost.iter().map(|j| powers.step * j));
            let known = few(powers.powers().map(|i| self.powers.contains(&i).then(|| sums[i])));
            let gaps = Gaps { layout, nodes: &nodes, known: &known };
            let (start, products) = gaps.cheapest_run();
            if products <= worth_filling(lost.len(), lost.len() - skipped) {
                let first = powers.first + start * powers.step;
                let sums = &gaps.filled(builder, start)?;
                builder.solve(&nodes, sums);
                for m in skipped..lost.len() {
                    emit(builder, m, sums[m].term().shifted((first * (p - lost[m])) as u32));
                }
                break;
            }
            let found = self.last_unknowns(builder, &powers.among(self.powers), lost, skipped)?;
            let (rest, taken) = lost.split_at(lost.len() - found.len());
            for (m, minus) in (rest.len()..).zip(&found) {
                emit(builder, m, -minus.term());
            }
            for &i in self.powers {
                let shares =
                    taken.iter().zip(&found).map(|(j, it)| -it.term().shifted((i * j) as u32));
                builder.assign(sums[i], &shares.chain([sums[i].term()]).collect::<Few<_>>());
            }
            lost = rest;
        }
        Ok(())
    }

    /// Minus the last unknown, or minus as many of the last as leave the rest to Cramer's rule.
    #[cold]
    fn last_unknowns(
        &self,
        builder: &mut Builder,
        powers: &[usize],
        lost: &[usize],
        skipped: usize,
    ) -> Result<Few<Register>, Error> {
        let sums: Few<Register> = powers.iter().map(|&i| self.sums[i]).collect();
        if lost.len() <= cramer::MAX_UNKNOWNS {
            return Ok(Few::from_elem(
                cramer::last_unknown(builder, self.layout.prime(), powers, lost, &sums)?,
                1,
            ));
        }
        let columns = Columns::new(self.layout);
        let ring = columns.ring();
        let entry = |n: usize, m: usize| ring.shift_back(&ring.one(), powers[n] * lost[m]);
        let rows = &dense::invert(ring, lost.len(), entry)?[skipped.max(cramer::MAX_UNKNOWNS)..];
        Ok(rows.iter().map(|row| dense::product(builder, row, &sums)).collect())
    }
}
