//! The datagrams of a group as terms of its parity, for the sender to add and the receiver to take off.

use super::cycle::{Cycles, Term};
use super::symbol::{self, LENGTH_BYTES};

pub(crate) struct Sources {
    /// The terms of parity `index`.
    terms: Vec<Term>,
    index: usize,
}

impl Sources {
    pub(crate) fn new(most: usize) -> Self {
        Self { terms: Vec::with_capacity(most), index: 0 }
    }

    /// Makes symbols of some `datagrams`, each given by its start in `memory`, its power of S in parity 1
    /// and its length. Only parity 0, which shifts nothing, can do without `shifts`.
    #[inline(always)]
    pub(crate) fn prepare(
        &mut self,
        cycles: Cycles,
        memory: &mut [u8],
        datagrams: impl Iterator<Item = (usize, usize, usize)>,
        shifts: bool,
    ) {
        self.terms.clear();
        self.index = 0;
        for (start, power, len) in datagrams {
            symbol::frame(&mut memory[start..], len, cycles.shape);
            if shifts && power != 0 {
                cycles.close(&mut memory[start..], LENGTH_BYTES + len);
            }
            self.terms.push(cycles.series(start, power));
        }
    }

    /// As [`Cycles::sum`], with the terms of parity `index`, which must not fall from call to call.
    #[inline(always)]
    pub(crate) fn sum(
        &mut self,
        cycles: Cycles,
        out: (&mut [u8], usize),
        memory: &[u8],
        minuend: Option<Term>,
        index: usize,
    ) {
        while self.index < index {
            self.terms.iter_mut().for_each(|term| cycles.advance(term));
            self.index += 1;
        }
        cycles.sum(out, memory, minuend, &self.terms);
    }
}
