//! Takes a few neighbouring inputs from the sums Σⱼ S^(i·j) xⱼ, for any prime.
//!
//! Between neighbours the shifts differ by little, whatever the prime. So each row is read once,
//! waits a few steps in registers, and meets the others in one update of each sum.

use super::delay::Delay;
use crate::code::{Code, Distance, Operation, Place, Pointer};

struct Slide {
    scratch: Pointer,
    orders: Vec<Pointer>,
    delays: Vec<Delay>,
}

pub(super) fn slide(code: &mut Code, powers: usize) {
    let (tile, pairs) = (code.target.tile(), code.value());
    let inputs: Vec<Pointer> = (0..tile).map(|_| code.shard()).collect();
    let (scratch, orders) = (code.column(), (0..powers).map(|_| code.value()).collect());
    let mut zero = |_| code.compute(Operation::Zero, &[]);
    let hidden: Vec<Place> = (0..tile).map(&mut zero).collect();
    let delay = |g| Delay::new((0..(powers - 1) * (tile - 1 - g)).map(&mut zero).map(Some));
    let mut slide = Slide { scratch, orders, delays: (0..tile).map(delay).collect() };

    code.repeat(pairs, |code| {
        for t in 0..2 {
            let read = |(input, &hidden): (&Pointer, &Place)| {
                let row = code.compute(Operation::Copy, &[input.row(t)]);
                code.add(hidden, (row, true));
                Some(row)
            };
            let rows: Vec<_> = inputs.iter().zip(&hidden).map(read).collect();
            slide.step(code, t, &rows, true);
        }
        inputs.iter().for_each(|&input| code.advance(input, Distance::Rows(2)));
        slide.orders.iter().for_each(|&order| code.advance(order, Distance::Bytes(8)));
    });
    slide.step(code, 0, &hidden.into_iter().map(Some).collect::<Vec<_>>(), false);
    // The rows that still wait wrap round to the start of the sums.
    (1..=(powers - 1) * (tile - 1)).for_each(|t| slide.step(code, t, &vec![None; tile], false));
}

impl Slide {
    fn step(&mut self, code: &mut Code, t: usize, rows: &[Option<Place>], is_in_loop: bool) {
        for (i, &order) in self.orders.iter().enumerate() {
            let sum = self.scratch.listed(order, t);
            let waiting = (0..rows.len())
                .filter_map(|g| self.delays[g].back(i * (rows.len() - 1 - g), rows[g]));
            let terms: Vec<_> =
                [(sum, false)].into_iter().chain(waiting.map(|row| (row, true))).collect();
            if terms.len() > 1 {
                code.sum(sum, &terms);
            }
        }
        self.delays
            .iter_mut()
            .zip(rows)
            .for_each(|(delay, &row)| delay.push(code, row, is_in_loop));
    }
}
