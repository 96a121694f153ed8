//! Gaussian elimination over the ring, for any choice of parity.

use ring_core::algebra::invert_modulo_2;
use ring_core::primes::MAX_PRIME;

use super::cycle::{Cycles, Shape, Weighted};
use super::table::{SPARE, Table};

const INVERSE: usize = SPARE + 1;
const ERROR: usize = SPARE + 2;
const FIRST_COEFFICIENT: usize = SPARE + 3;

pub(crate) struct Elimination {
    /// A coefficient is a cycle with rows of one byte, in which byte t is the weight of S^-t.
    matrix: Table,
    /// The nonzero terms of one. Those of the first steps have few.
    factor: Vec<Weighted>,
}

impl Elimination {
    pub(crate) fn new(cycles: Cycles, most_unknowns: usize) -> Self {
        let room = Shape { prime: MAX_PRIME, row: 1 }.room();
        let matrix = Table::new(cycles, (FIRST_COEFFICIENT + most_unknowns.pow(2)) * room);
        Self { matrix, factor: Vec::with_capacity(MAX_PRIME) }
    }

    /// Replaces the `symbols` after the spare one, the sums over c of S^`power(m, c)` times unknown c, by
    /// the `count` unknowns. Column 0 must have the power 0. Returns false if a minor is not a unit.
    pub(crate) fn solve(
        &mut self,
        symbols: &mut Table,
        count: usize,
        power: impl Fn(usize, usize) -> usize,
    ) -> bool {
        let (cycles, prime) = (symbols.cycles, symbols.cycles.shape.prime);
        let entry = |row, column| FIRST_COEFFICIENT + row * count + column;
        let symbol = |row| SPARE + 1 + row;
        self.matrix.cycles = cycles.with_shape(Shape { prime, row: 1 });
        for (row, column) in (0..count).flat_map(|row| (0..count).map(move |column| (row, column)))
        {
            let at = cycles.reduce(prime - cycles.reduce(power(row, column)));
            self.matrix.set_term(entry(row, column), at, 1);
        }

        // Every minor of the code is a unit, so the diagonal serves for pivots.
        for pivot in 0..count {
            let later = pivot + 1..count;
            if pivot > 0 {
                if !self.invert(entry(pivot, pivot)) {
                    return false;
                }
                self.set_factor(INVERSE, 1);
                later
                    .clone()
                    .for_each(|column| self.matrix.scale(entry(pivot, column), &self.factor));
                symbols.scale(symbol(pivot), &self.factor);
            }
            for row in later.clone() {
                self.set_factor(entry(row, pivot), -1);
                for column in later.clone() {
                    self.matrix.add_product(entry(row, column), &self.factor, entry(pivot, column));
                }
                symbols.add_product(symbol(row), &self.factor, symbol(pivot));
            }
        }
        for (row, column) in (0..count).rev().flat_map(|to| (to + 1..count).map(move |by| (to, by)))
        {
            self.set_factor(entry(row, column), -1);
            symbols.add_product(symbol(row), &self.factor, symbol(column));
        }
        true
    }

    /// Finds the [`INVERSE`] of a coefficient: modulo 2, and then by Newton's method.
    fn invert(&mut self, place: usize) -> bool {
        let (cycles, prime) = (self.matrix.cycles, self.matrix.cycles.shape.prime);
        // Adding all powers of S changes no product with a symbol, and a unit needs an odd sum.
        let coefficient = &mut self.matrix.get_mut(place)[..prime];
        if coefficient.iter().fold(0, |bits, weight| bits ^ weight) % 2 == 0 {
            coefficient.iter_mut().for_each(|weight| *weight = weight.wrapping_add(1));
        }
        let (inverse, coefficient) = self.matrix.pair(INVERSE, place);
        if !invert_modulo_2(&coefficient[..prime], inverse) {
            return false;
        }
        cycles.repeat_start(inverse);
        for _ in 0..u8::BITS.ilog2() {
            self.matrix.set_term(ERROR, 0, 2);
            self.set_factor(place, -1);
            self.matrix.add_product(ERROR, &self.factor, INVERSE);
            self.set_factor(ERROR, 1);
            self.matrix.scale(INVERSE, &self.factor);
        }
        true
    }

    fn set_factor(&mut self, place: usize, sign: i8) {
        let prime = self.matrix.cycles.shape.prime;
        let term = |(t, weight): (usize, &u8)| Weighted {
            power: if t == 0 { 0 } else { (prime - t) as u16 },
            weight: weight.wrapping_mul(sign as u8),
        };
        self.factor.clear();
        self.factor.extend(self.matrix.get(place)[..prime].iter().enumerate().map(term));
        self.factor.retain(|term| term.weight != 0);
    }
}
