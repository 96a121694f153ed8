//! Which few shards would explain the syndromes of one column. Only damaged columns come here.

use alloc::{vec, vec::Vec};

use ring_core::Form;
use ring_core::algebra::Ring;
use ring_core::gf256::{self, Gf256};
use ring_core::reference::{self, Columns};

use crate::Parameters;

/// The smallest set of up to `limit` (at most 2) shards whose change would mend the column that
/// holds byte `at` of `block`, which is at most one block of all k + r shards.
pub(crate) fn of_column(
    code: &Parameters,
    block: &[&[u8]],
    at: usize,
    limit: usize,
) -> Option<Vec<usize>> {
    let (layout, k, n) = (code.layout(), code.data_shards(), code.total_shards());
    let parts = layout.parts(block[0].len());
    if at >= parts.tail_start {
        // With these weights the Cauchy code's checks are power sums too: Σₛ weightₛ · cₛ · sⁱ = 0.
        let weight =
            |s: usize| gf256::exp(254 * (k..n).map(|l| gf256::log((s ^ l) as u8)).sum::<usize>());
        let times =
            |x: &u8, s: usize, power: usize| (0..power).fold(*x, |x, _| gf256::mul(x, s as u8));
        let weighted: Vec<u8> = (0..n).map(|s| gf256::mul(block[s][at], weight(s))).collect();
        let syndrome = |i| weighted.iter().enumerate().fold(0, |sum, (s, c)| sum ^ times(c, s, i));
        return search(&Gf256, &(0..n - k).map(syndrome).collect::<Vec<_>>(), times, n, n, limit);
    }
    let packet = if parts.blocks == 0 { parts.narrow_packet } else { layout.packet_bytes() };
    let place = (at % packet - at % layout.lane().bytes(), packet);
    let columns = Columns::new(layout);
    let ring = columns.ring();
    let column: Vec<_> = block.iter().map(|shard| columns.read(shard, place)).collect();
    let syndromes: Vec<_> =
        (0..n - k).map(|i| reference::syndrome(code, ring, &column, i)).collect();
    let summed = if code.form() == Form::Generator { k } else { n };
    search(ring, &syndromes, |x, j, power| ring.shift_back(x, j * power), summed, n, limit)
}

/// Each shard below `summed` enters equation i through `times(shard, index, i)`. Each later one
/// enters only its own equation.
fn search<R: Ring>(
    ring: &R,
    syndromes: &[R::Element],
    times: impl Fn(&R::Element, usize, usize) -> R::Element,
    summed: usize,
    total: usize,
    limit: usize,
) -> Option<Vec<usize>> {
    let equations = Equations { ring, zero: ring.zero(), times, summed };
    let all: Vec<_> = syndromes.iter().cloned().enumerate().collect();
    if let Some(only) = (0..total).find(|&j| limit >= 1 && equations.hold_without(&all, j)) {
        return Some(vec![only]);
    }
    (0..total).filter(|_| limit >= 2).find_map(|second| {
        let rest: Vec<_> = equations.without(&all, second).collect();
        let first = (0..second).find(|&first| equations.hold_without(&rest, first))?;
        Some(vec![first, second])
    })
}

/// How shards are eliminated from lists of equations, each given by its number and what it leaves.
struct Equations<'a, R: Ring, F> {
    ring: &'a R,
    zero: R::Element,
    times: F,
    summed: usize,
}

impl<R: Ring, F: Fn(&R::Element, usize, usize) -> R::Element> Equations<'_, R, F> {
    /// What they still say once shard j is eliminated. Shards with their own equation must go
    /// first, which keeps the powers right.
    fn without(
        &self,
        list: &[(usize, R::Element)],
        j: usize,
    ) -> impl Iterator<Item = (usize, R::Element)> {
        let (kept, paired) = if j >= self.summed { (list, &[][..]) } else { (&[][..], list) };
        let eliminate = move |[(i, low), (next, high)]: &[_; 2]| {
            (*i, self.ring.sub(high, &(self.times)(low, j, next - i)))
        };
        let kept = kept.iter().filter(move |(i, _)| self.summed + i != j).cloned();
        kept.chain(paired.array_windows().map(eliminate))
    }

    /// The first equation clears nearly every shard, so a pair of suspects costs the same at any r.
    fn hold_without(&self, list: &[(usize, R::Element)], j: usize) -> bool {
        self.without(list, j).all(|(_, rest)| rest == self.zero)
    }
}
