//! A whole rebuild of a small code in one kernel. With so few rows, the jumps between held kernels
//! would take as long as the arithmetic.
//!
//! The lost shards' shares are σᵢ = Σₘ S^(i·lostₘ) xₘ. The last two stay in registers.

use super::fetch::prefetch_if_large;
use super::held::divide;
use super::sums::{complete, subtract};
use super::turns::each_strip;
use crate::code::{Code, Instruction, Kind, Operation, Place, Pointer, Term};
use crate::frame::PACKET;

struct Mend<'a> {
    p: usize,
    /// The present data, with their positions.
    data: Vec<(usize, Pointer)>,
    parity: &'a [Pointer],
    lost: Vec<usize>,
    outputs: &'a [Pointer],
    inverse: usize,
}

pub(super) fn mend(code: &mut Code, p: usize, count: usize, mask: u8) {
    let (lost, present): (Vec<_>, Vec<_>) = (0..count).partition(|j| mask >> j & 1 == 1);
    let inputs = Vec::from_iter((0..count).map(|_| code.shard("inputs")));
    let outputs = &Vec::from_iter(lost.iter().map(|_| code.shard("outputs")));
    let (parity, inverse) = (&inputs[present.len()..], code.operand("inverse", Kind::Factor));
    let data = present.into_iter().zip(inputs.clone()).collect();
    let mend = Mend { p, data, parity, lost, outputs, inverse };
    code.reserved = 2 * p;
    each_strip(code, (&[&inputs[..], outputs].concat(), &[]), Some((p - 1) * PACKET), |code| {
        if code.target.strips() == 1 {
            prefetch_if_large(code, &inputs, p);
        }
        let start = code.instructions.len();
        mend.strip(code);
        drop_unused(code, start);
    });
}

impl Mend<'_> {
    fn strip(&self, code: &mut Code) {
        let (p, lost, first) = (self.p, &self.lost[..], self.lost.len() - 2);
        let [mut low, mut high] = [0, p].map(|n| Vec::from_iter((n..n + p).map(Place::Register)));
        for (rows, parity) in [&low, &high].into_iter().zip(&self.parity[first..]) {
            (0..p - 1).for_each(|t| code.copy(rows[t], parity.at(t * PACKET)));
        }
        for &(j, shard) in &self.data {
            let sums = [(&low[..], first * j), (&high[..], (first + 1) * j)];
            subtract(code, &sums, None, |code, t| {
                code.compute(Operation::Copy, &[shard.at(t * PACKET)])
            });
        }
        complete(code, &low);
        let subtract_low = |code: &mut Code, high: &[Place], shift| {
            (0..p - 1).for_each(|t| code.add(high[t], (low[(t + shift) % p], true)))
        };
        subtract_low(code, &high, lost[0]);
        if let [a, b, c] = *lost {
            subtract(code, &[(&low, a)], None, |code, t| self.first_share(code, t));
            complete(code, &low);
            subtract_low(code, &high, b);
            complete(code, &high);
            self.divide(code, &mut high, c, b);
            (0..p).for_each(|t| code.add(low[t], (high[t], true)));
            self.divide(code, &mut low, b, a);
        } else {
            complete(code, &high);
        }
        self.divide(code, &mut high, lost[first + 1], lost[0]);
        for t in 0..p - 1 {
            let found = &[low[t], high[t]][1 - first..];
            let share = if first == 0 { low[t] } else { self.first_share(code, t) };
            let terms: Vec<Term> =
                found.iter().map(|&row| (row, true)).chain([(share, false)]).collect();
            code.sum(self.outputs[0].at(t * PACKET), &terms);
            self.outputs[1..]
                .iter()
                .zip(found)
                .for_each(|(to, &row)| code.copy(to.at(t * PACKET), row));
        }
    }

    /// A row of σ₀.
    fn first_share(&self, code: &mut Code, t: usize) -> Place {
        let (row, data) =
            (code.temporary(), self.data.iter().map(|&(_, it)| (it.at(t * PACKET), true)));
        code.sum(row, &Vec::from_iter(data.chain([(self.parity[0].at(t * PACKET), false)])));
        row
    }

    /// By Sᵃ - Sᵇ, where a is the greater.
    fn divide(&self, code: &mut Code, rows: &mut [Place], a: usize, b: usize) {
        // A division has no use for its middle row, so that one is to be the row that is not stored.
        let first = (self.p - 1 + self.p / 2 * (a - b)) % self.p;
        rows.rotate_left(first);
        divide(code, rows, (a - b, self.inverse), None);
        rows.rotate_right((first + a) % self.p);
    }
}

/// Drops the instructions from `start` on that no store depends on.
fn drop_unused(code: &mut Code, start: usize) {
    let (mut strip, mut needed) = (code.instructions.split_off(start), Vec::new());
    strip.reverse();
    strip.retain(|instruction| {
        let Instruction::Compute(_, to, from) = instruction else { return true };
        let is_used =
            needed.extract_if(.., |it| it == to).count() > 0 || matches!(to, Place::Memory(_));
        needed.extend(from.iter().copied().filter(|_| is_used));
        is_used
    });
    code.instructions.extend(strip.into_iter().rev());
}
