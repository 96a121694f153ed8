//! Takes a few neighbouring inputs from the sums Σⱼ S^(i·j) xⱼ, for any prime.
//!
//! Between neighbours the shifts differ by little, whatever the prime. So each row is read once, and
//! waits a few steps in registers. Partial sums that wait need fewer moves, but more registers.

use super::delay::Delay;
use crate::code::{Code, Distance, Instruction, Operation, Place, Pointer, Term};
use crate::frame::PACKET;

/// Blocks of a large prime are long, and each starts a new stream that the CPU is slow to notice.
pub(super) const AHEAD: usize = 12 * PACKET;

struct Slide {
    scratch: Pointer,
    orders: Vec<Pointer>,
    tile: usize,
    waiting: Waiting,
}

enum Waiting {
    /// For each power, the partial sum after each input but the last.
    Sums(Vec<Vec<Delay>>),
    /// For each input, its latest rows.
    Rows(Vec<Delay>),
}

pub(super) fn slide(code: &mut Code, powers: usize) {
    let (tile, pairs) = (code.target.tile(), code.value());
    let inputs: Vec<Pointer> = (0..tile).map(|_| code.shard()).collect();
    let (scratch, orders) = (code.column(), (0..powers).map(|_| code.value()).collect());
    let has_room = code.target.registers() >= 32;
    let mut zero = |_| code.compute(Operation::Zero, &[]);
    let hidden: Vec<Place> = (0..tile).map(&mut zero).collect();
    let mut delay = |steps| Delay::new((0..steps).map(&mut zero).map(Some));
    let waiting = if has_room {
        Waiting::Sums((0..powers).map(|i| (1..tile).map(|_| delay(i)).collect()).collect())
    } else {
        Waiting::Rows((0..tile).map(|g| delay((powers - 1) * (tile - 1 - g))).collect())
    };
    let mut slide = Slide { scratch, orders, tile, waiting };

    code.repeat(pairs, |code| {
        for t in 0..2 {
            let read = |g: usize, code: &mut Code| {
                code.push(Instruction::Prefetch(inputs[g], (AHEAD + t * PACKET) as isize));
                let row = code.compute(Operation::Copy, &[inputs[g].row(t)]);
                code.add(hidden[g], (row, true));
                Some(row)
            };
            slide.step(code, t, read, Some(2));
        }
        inputs.iter().for_each(|&input| code.advance(input, Distance::Rows(2)));
        slide.orders.iter().for_each(|&order| code.advance(order, Distance::Bytes(8)));
    });
    slide.step(code, 0, |g, _| Some(hidden[g]), None);
    // The sums that still wait wrap round to the first rows.
    (1..=(powers - 1) * (tile - 1)).for_each(|t| slide.step(code, t, |_, _| None, None));
}

impl Slide {
    fn step(
        &mut self,
        code: &mut Code,
        t: usize,
        read: impl Fn(usize, &mut Code) -> Option<Place>,
        period: Option<usize>,
    ) {
        let (last, rows) =
            (self.tile - 1, (0..self.tile).map(|g| read(g, code)).collect::<Vec<_>>());
        let terms = |places: &[Option<Place>], negated| -> Vec<Term> {
            places.iter().flatten().map(|&place| (place, negated)).collect()
        };
        for (i, &order) in self.orders.iter().enumerate() {
            let due: Vec<_> = match &self.waiting {
                _ if i == 0 => rows.clone(),
                Waiting::Sums(sums) => vec![rows[last], sums[i][last - 1].oldest()],
                Waiting::Rows(lines) => {
                    (0..last).map(|g| lines[g].back(i * (last - g))).chain([rows[last]]).collect()
                }
            };
            if due.iter().any(Option::is_some) {
                let sum = self.scratch.listed(order, t);
                code.sum(sum, &[&[(sum, false)], &terms(&due, true)[..]].concat());
            }
        }
        // From the last input to the first, so that each partial sum is used before it is replaced.
        for g in (0..last).rev() {
            match &mut self.waiting {
                Waiting::Sums(sums) => sums[1..].iter_mut().for_each(|delays| {
                    let before = g.checked_sub(1).and_then(|g| delays[g].oldest());
                    delays[g].push(code, &terms(&[rows[g], before], false), period);
                }),
                Waiting::Rows(lines) => _ = lines[g].push(code, &terms(&[rows[g]], false), period),
            }
        }
    }
}
