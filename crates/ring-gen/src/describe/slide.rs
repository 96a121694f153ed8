//! Adds a few neighbouring inputs to the sums Σⱼ S^(i·j) xⱼ, for any prime.
//!
//! Between neighbours the shifts differ by little, whatever the prime. So each row is read once, and
//! the partial sums of power i wait i steps in registers for the next input.

use super::delay::Delay;
use super::fetch::prefetch_fully;
use crate::code::{Code, Distance, Instruction, Kind, Operation, Place, Pointer, Source, Term};

struct Slide {
    scratch: Pointer,
    orders: Vec<Pointer>,
    /// The latest rows of the first input, which all powers share.
    first: Delay,
    /// For each power from 1 on, the partial sum after each input but the first and the last.
    partial: Vec<Vec<Delay>>,
}

pub(super) fn slide(code: &mut Code, powers: usize) {
    let (tile, counts, turns) = (
        code.target.tile(),
        ["twos", "sixes"].map(|name| code.operand(name, Kind::Count)),
        code.pointer(),
    );
    let inputs: Vec<Pointer> = (0..tile).map(|_| code.shard("inputs")).collect();
    let (scratch, orders) =
        (code.bound(Source::Scratch(None)), (0..powers).map(|_| code.table("sums")).collect());
    let mut zero = |_| code.compute(Operation::Zero, &[]);
    let hidden: Vec<Place> = (0..tile).map(&mut zero).collect();
    let mut delay = |steps| Delay::new((0..steps).map(&mut zero).map(Some));
    let first = delay(powers - 1);
    let partial = (1..powers).map(|i| (2..tile).map(|_| delay(i)).collect()).collect();
    let mut slide = Slide { scratch, orders, first, partial };

    // After six rows every delay is back in its registers without any move.
    for (count, rows, reach) in [(counts[0], 2, 2), (counts[1], 6, 3)] {
        code.push(Instruction::Bind(turns, Source::Word(count)));
        code.repeat(turns, |code| {
            for t in 0..rows {
                prefetch_fully(code, &inputs, t % reach);
                let from: Vec<_> = inputs.iter().map(|input| input.row(t % reach)).collect();
                let read = slide.step(code, t, &from, Some(rows));
                hidden.iter().zip(read).for_each(|(&total, row)| code.add(total, (row, true)));
                if (t + 1) % reach == 0 {
                    inputs.iter().for_each(|&at| code.advance(at, Distance::Rows(reach as isize)));
                }
            }
            slide.orders.iter().for_each(|&order| code.advance(order, Distance::Bytes(4 * rows)));
        });
    }
    slide.step(code, 0, &hidden, None);
    // The sums that still wait wrap round to the first rows.
    (1..=(powers - 1) * (tile - 1)).for_each(|t| _ = slide.step(code, t, &[], None));
}

fn added(places: impl IntoIterator<Item = Option<Place>>) -> Vec<Term> {
    places.into_iter().flatten().map(|place| (place, false)).collect()
}

impl Slide {
    /// Takes in a row of each input, or of none, and returns the registers that have them.
    fn step(
        &mut self,
        code: &mut Code,
        t: usize,
        from: &[Place],
        period: Option<usize>,
    ) -> Vec<Place> {
        let load =
            |&row| if period.is_some() { code.compute(Operation::Copy, &[row]) } else { row };
        let mut rows: Vec<Place> = from.iter().skip(1).map(load).collect();
        let add_to_sum = |code: &mut Code, i: usize, mut due: Vec<Term>| {
            let sum = self.scratch.listed(self.orders[i], t);
            if !due.is_empty() {
                due.push((sum, false));
                code.sum(sum, &due);
            }
        };
        for (i, delays) in (1..).zip(&mut self.partial) {
            let before = |delays: &[Delay], g: usize| match g {
                0 => self.first.back(i),
                _ => delays[g - 1].oldest(),
            };
            add_to_sum(code, i, added([rows.last().copied(), before(delays, delays.len())]));
            // From the last input to the first, so that each partial sum is used before it is replaced.
            for g in (0..delays.len()).rev() {
                let terms = added([rows.get(g).copied(), before(delays, g)]);
                delays[g].push(code, &terms, period);
            }
        }
        rows.splice(..0, self.first.push(code, &added([from.first().copied()]), period));
        add_to_sum(code, 0, added(rows.iter().copied().map(Some)));
        rows
    }
}
