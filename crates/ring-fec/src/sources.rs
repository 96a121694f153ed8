//! The datagrams of a group as terms of its parity, for the sender to add and the receiver to take off.

use super::cycle::{Cycles, Term};
use super::symbol::{self, LENGTH_BYTES};

pub(crate) struct Sources {
    /// Where each symbol starts, and its power of S in parity 1.
    firsts: Vec<(u32, u32)>,
    terms: Vec<Term>,
}

impl Sources {
    pub(crate) fn new(most: usize) -> Self {
        Self { firsts: Vec::with_capacity(most), terms: Vec::with_capacity(most) }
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
        self.firsts.clear();
        for (start, power, len) in datagrams {
            symbol::frame(&mut memory[start..], len, cycles.shape);
            if shifts && power != 0 {
                cycles.close(&mut memory[start..], LENGTH_BYTES + len);
            }
            self.firsts.push((start as u32, power as u32));
        }
    }

    /// As [`Cycles::sum`], with the terms of parity `index`.
    #[inline(always)]
    pub(crate) fn sum(
        &mut self,
        cycles: Cycles,
        out: (&mut [u8], usize),
        memory: &[u8],
        minuend: Option<Term>,
        index: usize,
    ) {
        let term =
            |&(start, power): &(u32, u32)| cycles.term(start as usize, index * power as usize);
        self.terms.clear();
        self.terms.extend(self.firsts.iter().map(term));
        cycles.sum(out, memory, minuend, &self.terms);
    }
}
