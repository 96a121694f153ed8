//! The lost symbols of a group, by Gaussian elimination over the ring.

use ring_core::algebra::invert_modulo_2;
use ring_core::primes::MAX_PRIME;
use ring_simd::{Aligned, Vectorizer};

use super::cycle::{Cycles, Shape, Term, Weighted};
use super::held::Member;
use super::packet::Code;
use super::symbol::{self, ROOM};

/// No code has more datagrams and more parity than this at once.
const MOST_LOST: usize = 17;
const COEFFICIENT_ROOM: usize = Shape { prime: MAX_PRIME, row: 1 }.room();
/// Each table starts with cycles for intermediate values.
const PRODUCT: usize = 0;
const INVERSE: usize = 1;
const ERROR: usize = 2;
const FIRST_COEFFICIENT: usize = 3;
const FIRST_SYMBOL: usize = 1;

pub(super) struct Solver {
    /// The indices of the lost datagrams, in order.
    lost: Vec<usize>,
    /// What each parity leaves for the lost symbols, and in the end those symbols.
    symbols: Table,
    /// Row m has the coefficients of the lost symbols in parity m. A coefficient is a cycle with rows
    /// of one byte, in which byte t is the weight of S^-t.
    matrix: Table,
    terms: Vec<Term>,
    factor: Factor,
    vectors: Vectorizer,
}

/// Numbered cycles of one shape.
struct Table {
    cycles: Cycles,
    memory: Aligned,
}

/// The powers of S that a coefficient has, with their weights. The first steps have few.
struct Factor {
    powers: Vec<(usize, u8)>,
    terms: Vec<Weighted>,
}

impl Solver {
    pub(super) fn new(vectors: Vectorizer) -> Self {
        let cycles = Cycles::new(symbol::shape(3, 0), vectors);
        let table = |bytes| Table { cycles, memory: Aligned::zeroed(bytes) };
        let (powers, terms) = (Vec::with_capacity(MAX_PRIME), Vec::with_capacity(MAX_PRIME));
        Self {
            lost: Vec::with_capacity(MOST_LOST),
            symbols: table((FIRST_SYMBOL + MOST_LOST) * ROOM),
            matrix: table((FIRST_COEFFICIENT + MOST_LOST * MOST_LOST) * COEFFICIENT_ROOM),
            terms: Vec::with_capacity(u8::MAX.into()),
            factor: Factor { powers, terms },
            vectors,
        }
    }

    /// Solves a group from as many `members` as it has datagrams, whose slots are in `memory`. Returns
    /// whether what it found are symbols.
    pub(super) fn solve(&mut self, code: Code, members: &[Member], memory: &mut [u8]) -> bool {
        let Code { datagrams, shape } = code;
        self.symbols.cycles = Cycles::new(shape, self.vectors);
        self.matrix.cycles = Cycles::new(Shape { row: 1, ..shape }, self.vectors);
        let mut is_held = [false; 256];
        // Parity 0 shifts nothing, so alone it needs no cycles.
        let is_shifted = members.iter().any(|member| member.is_parity && member.index != 0);
        for member in members {
            let slot = &mut memory[member.start()..];
            if !member.is_parity {
                is_held[usize::from(member.index)] = true;
                symbol::frame(slot, member.len.into(), shape);
            }
            if is_shifted {
                self.symbols.cycles.close(slot);
            }
        }
        self.lost.clear();
        self.lost.extend((0..datagrams).filter(|&index| !is_held[index]));
        for (row, parity) in members.iter().filter(|member| member.is_parity).enumerate() {
            self.set_equation(row, parity, members, memory);
        }
        self.eliminate() && self.datagrams().count() == self.lost.len()
    }

    /// The datagrams that were last solved for, with their indices.
    pub(super) fn datagrams(&self) -> impl Iterator<Item = (usize, &[u8])> {
        let len = self.symbols.cycles.shape.stored_bytes();
        self.lost.iter().zip(FIRST_SYMBOL..).filter_map(move |(&index, place)| {
            Some((index, symbol::datagram(&self.symbols.get(place)[..len])?))
        })
    }

    /// Parity i is the sum of S^(i·j) times symbol j. This shifts it so that the first lost symbol has
    /// the coefficient 1, and takes off the symbols that are held.
    fn set_equation(&mut self, row: usize, parity: &Member, members: &[Member], memory: &[u8]) {
        let (cycles, count) = (self.symbols.cycles, self.lost.len());
        let (shape, back) = (cycles.shape, cycles.shape.prime - self.lost[0]);
        let power = |j: usize| usize::from(parity.index) * (j + back);
        let term = |member: &Member, j| cycles.term(member.start(), power(j));
        let held = members.iter().filter(|member| !member.is_parity);
        self.terms.clear();
        self.terms.extend(held.map(|member| term(member, member.index.into())));
        let out = self.symbols.get_mut(FIRST_SYMBOL + row);
        let len = if count == 1 { shape.stored_bytes() } else { shape.cycle_bytes() };
        cycles.sum((out, len), memory, Some(term(parity, 0)), &self.terms);
        if count > 1 {
            cycles.repeat_start(out);
            for (column, &j) in self.lost.iter().enumerate() {
                let at = cycles.reduce(shape.prime - cycles.reduce(power(j)));
                self.matrix.set_term(FIRST_COEFFICIENT + row * count + column, at, 1);
            }
        }
    }

    /// Every minor of the code is a unit, so the diagonal serves for pivots.
    fn eliminate(&mut self) -> bool {
        let count = self.lost.len();
        if count == 1 {
            return true;
        }
        let entry = |row, column| FIRST_COEFFICIENT + row * count + column;
        for pivot in 0..count {
            let later = pivot + 1..count;
            if pivot > 0 {
                if !self.invert(entry(pivot, pivot)) {
                    return false;
                }
                let factor = self.factor.set(&self.matrix, INVERSE, 1);
                later.clone().for_each(|column| self.matrix.scale(entry(pivot, column), factor));
                self.symbols.scale(FIRST_SYMBOL + pivot, factor);
            }
            for row in later.clone() {
                let factor = self.factor.set(&self.matrix, entry(row, pivot), u8::MAX);
                for column in later.clone() {
                    self.matrix.add_product(entry(row, column), factor, entry(pivot, column));
                }
                self.symbols.add_product(FIRST_SYMBOL + row, factor, FIRST_SYMBOL + pivot);
            }
        }
        for (row, column) in (0..count).rev().flat_map(|to| (to + 1..count).map(move |by| (to, by)))
        {
            let factor = self.factor.set(&self.matrix, entry(row, column), u8::MAX);
            self.symbols.add_product(FIRST_SYMBOL + row, factor, FIRST_SYMBOL + column);
        }
        true
    }

    /// Finds the [`INVERSE`] of a coefficient: modulo 2, and then by Newton's method.
    fn invert(&mut self, place: usize) -> bool {
        let (cycles, matrix) = (self.matrix.cycles, &mut self.matrix);
        let prime = cycles.shape.prime;
        // Adding all powers of S changes no product with a symbol, and a unit needs an odd sum.
        let coefficient = &mut matrix.get_mut(place)[..prime];
        if coefficient.iter().fold(0, |bits, weight| bits ^ weight) % 2 == 0 {
            coefficient.iter_mut().for_each(|weight| *weight = weight.wrapping_add(1));
        }
        let (inverse, coefficient) = matrix.pair(INVERSE, place);
        if !invert_modulo_2(&coefficient[..prime], inverse) {
            return false;
        }
        cycles.repeat_start(inverse);
        for _ in 0..u8::BITS.ilog2() {
            matrix.set_term(ERROR, 0, 2);
            matrix.add_product(ERROR, self.factor.set(matrix, place, u8::MAX), INVERSE);
            matrix.scale(INVERSE, self.factor.set(matrix, ERROR, 1));
        }
        true
    }
}

impl Table {
    fn get(&self, place: usize) -> &[u8] {
        &self.memory[place * self.cycles.shape.room()..]
    }

    fn get_mut(&mut self, place: usize) -> &mut [u8] {
        &mut self.memory[place * self.cycles.shape.room()..]
    }

    fn pair(&mut self, to: usize, from: usize) -> (&mut [u8], &[u8]) {
        let room = self.cycles.shape.room();
        let places = [to, from].map(|place| place * room..(place + 1) * room);
        let [to, from] = self.memory.get_disjoint_mut(places).expect("the places differ");
        (to, from)
    }

    /// Makes a cycle zero but for one byte.
    fn set_term(&mut self, place: usize, at: usize, weight: u8) {
        let (cycles, cycle) = (self.cycles, self.get_mut(place));
        cycle[..cycles.shape.cycle_bytes()].fill(0);
        cycle[at] = weight;
        cycles.repeat_start(cycle);
    }

    fn add_product(&mut self, to: usize, factor: &mut Factor, from: usize) {
        let (cycles, (to, from)) = (self.cycles, self.pair(to, from));
        cycles.add_product(to, factor.terms(cycles.shape), from);
    }

    fn scale(&mut self, place: usize, factor: &mut Factor) {
        self.pair(PRODUCT, place).0.fill(0);
        self.add_product(PRODUCT, factor, place);
        let (to, from) = self.pair(place, PRODUCT);
        to.copy_from_slice(from);
    }
}

impl Factor {
    /// Makes it a coefficient of the `matrix`, times an integer.
    fn set(&mut self, matrix: &Table, place: usize, times: u8) -> &mut Self {
        let prime = matrix.cycles.shape.prime;
        let weights =
            matrix.get(place)[..prime].iter().enumerate().filter(|(_, weight)| **weight != 0);
        let power = |t| if t == 0 { 0 } else { prime - t };
        self.powers.clear();
        self.powers.extend(weights.map(|(t, weight)| (power(t), weight.wrapping_mul(times))));
        self
    }

    fn terms(&mut self, shape: Shape) -> &[Weighted] {
        let term = |&(power, weight): &(usize, u8)| Weighted {
            offset: (power * shape.row) as u32,
            weight,
        };
        self.terms.clear();
        self.terms.extend(self.powers.iter().map(term));
        &self.terms
    }
}
