//! The lost symbols of a group.

use ring_core::primes::MAX_PRIME;
use ring_simd::{Aligned, Vectorizer};

use super::cycle::{Cycles, Shape, Weighted};
use super::elimination::Elimination;
use super::held::Member;
use super::packet::Code;
use super::sources::Sources;
use super::symbol::{self, ROOM};
use super::table::{SPARE, Table};

/// No code has more datagrams and more parity than this at once.
const MOST_LOST: usize = 17;
const FIRST: usize = SPARE + 1;

pub(crate) struct Solver {
    /// The indices of the lost datagrams, in order.
    lost: Vec<usize>,
    /// The parity in hand, in order.
    parity: Vec<Member>,
    /// From [`FIRST`] on, what each parity leaves for the lost symbols, and then those symbols.
    symbols: Table,
    sources: Sources,
    scratch: Aligned,
    elimination: Elimination,
}

impl Solver {
    pub(crate) fn new(vectors: Vectorizer) -> Self {
        let cycles = Cycles::new(symbol::shape(3, 0), vectors);
        // Rounding the rows up adds at most the second part.
        let scratch = 2 * ROOM + Shape { prime: MAX_PRIME, row: 1 }.scratch_bytes();
        Self {
            lost: Vec::with_capacity(MOST_LOST),
            parity: Vec::with_capacity(MOST_LOST),
            symbols: Table::new(cycles, (FIRST + MOST_LOST) * ROOM),
            sources: Sources::new(u8::MAX.into()),
            scratch: Aligned::zeroed(scratch),
            elimination: Elimination::new(cycles, MOST_LOST),
        }
    }

    /// Solves a group from as many `members` as it has datagrams, whose slots are in `memory`. Returns
    /// whether what it found are symbols.
    pub(crate) fn solve(&mut self, code: Code, members: &[Member], memory: &mut [u8]) -> bool {
        let cycles = self.symbols.cycles.with_shape(code.shape);
        self.symbols.cycles = cycles;
        let mut is_held = [0u64; 4];
        self.parity.clear();
        for &member in members {
            if member.is_parity {
                self.parity.push(member);
            } else {
                is_held[usize::from(member.index / 64)] |= 1 << (member.index % 64);
            }
        }
        self.parity.sort_unstable_by_key(|parity| parity.index);
        self.lost.clear();
        for _ in &self.parity {
            let word = is_held.iter().position(|&bits| bits != u64::MAX).unwrap_or(0);
            self.lost.push(64 * word + is_held[word].trailing_ones() as usize);
            is_held[word] |= is_held[word].wrapping_add(1);
        }
        self.set_equations(members, memory);
        (self.lost.len() == 1 || self.separate())
            && (0..self.lost.len()).all(|n| symbol::is_padded(self.symbol(n)))
    }

    /// The datagrams that were last solved for, with their indices.
    pub(crate) fn datagrams(&self) -> impl Iterator<Item = (usize, &[u8])> {
        let datagram = |(n, &index)| Some((index, symbol::split(self.symbol(n))?.0));
        self.lost.iter().enumerate().filter_map(datagram)
    }

    fn symbol(&self, n: usize) -> &[u8] {
        &self.symbols.get(FIRST + n)[..self.symbols.cycles.shape.stored_bytes()]
    }

    /// Parity i is the sum of S^(i·j) times symbol j. This shifts each so that the first lost symbol has
    /// the coefficient 1, and takes off the symbols that are held.
    fn set_equations(&mut self, members: &[Member], memory: &mut [u8]) {
        let (cycles, is_alone) = (self.symbols.cycles, self.lost.len() == 1);
        let (shape, back) = (cycles.shape, cycles.shape.prime - self.lost[0]);
        let shifts = !is_alone || self.parity[0].index != 0;
        let held = members.iter().filter(|member| !member.is_parity);
        let datagrams = held.map(|it| (it.start(), usize::from(it.index) + back, it.len.into()));
        self.sources.prepare(cycles, memory, datagrams, shifts);
        for (place, parity) in (FIRST..).zip(&self.parity) {
            if shifts {
                cycles.close(&mut memory[parity.start()..], shape.stored_bytes());
            }
            let (out, index) = (self.symbols.get_mut(place), usize::from(parity.index));
            let len = if is_alone { shape.stored_bytes() } else { shape.cycle_bytes() };
            let minuend = cycles.term(parity.start(), index * back);
            self.sources.sum(cycles, (out, len), memory, Some(minuend), index);
            if !is_alone {
                cycles.repeat_start(out);
            }
        }
    }

    /// Turns the equations into the symbols. Evenly spaced parity, the usual case, gives a Vandermonde
    /// system, which Björck-Pereyra elimination solves with no product.
    fn separate(&mut self) -> bool {
        let Self { lost, parity, symbols, scratch, .. } = self;
        let (cycles, count) = (symbols.cycles, lost.len());
        let power = |index: u8, n: usize| cycles.reduce(usize::from(index) * (lost[n] - lost[0]));
        let (first, step) = (parity[0].index, parity[1].index - parity[0].index);
        if parity.windows(2).any(|pair| pair[1].index - pair[0].index != step) {
            return self.elimination.solve(symbols, count, |row, n| power(parity[row].index, n));
        }
        for round in 0..count - 1 {
            for row in (round + 1..count).rev() {
                symbols.subtract(FIRST + row, power(step, round), FIRST + row - 1);
            }
        }
        for round in (0..count - 1).rev() {
            for row in round + 1..count {
                let powers = (power(step, row), power(step, row - round - 1));
                cycles.divide(symbols.get_mut(FIRST + row), powers, scratch);
            }
            (round..count - 1).for_each(|row| symbols.subtract(FIRST + row, 0, FIRST + row + 1));
        }
        for n in (1..count).filter(|&n| power(first, n) != 0) {
            let back = (cycles.shape.prime - power(first, n)) as u16;
            symbols.scale(FIRST + n, &[Weighted { power: back, weight: 1 }]);
        }
        true
    }
}
