//! Numbered cycles of one shape.

use ring_simd::Aligned;

use super::cycle::{Cycles, Weighted};

/// The place for a product on its way. Other cycles follow it.
pub(crate) const SPARE: usize = 0;

pub(crate) struct Table {
    pub(crate) cycles: Cycles,
    memory: Aligned,
}

impl Table {
    pub(crate) fn new(cycles: Cycles, bytes: usize) -> Self {
        Self { cycles, memory: Aligned::zeroed(bytes) }
    }

    pub(crate) fn get(&self, place: usize) -> &[u8] {
        &self.memory[place * self.cycles.shape.room()..]
    }

    pub(crate) fn get_mut(&mut self, place: usize) -> &mut [u8] {
        &mut self.memory[place * self.cycles.shape.room()..]
    }

    pub(crate) fn pair(&mut self, to: usize, from: usize) -> (&mut [u8], &[u8]) {
        let room = self.cycles.shape.room();
        let places = [to, from].map(|place| place * room..(place + 1) * room);
        let [to, from] = self.memory.get_disjoint_mut(places).expect("the places differ");
        (to, from)
    }

    /// Makes a cycle zero but for one byte.
    pub(crate) fn set_term(&mut self, place: usize, at: usize, weight: u8) {
        let (cycles, cycle) = (self.cycles, self.get_mut(place));
        cycle[..cycles.shape.cycle_bytes()].fill(0);
        cycle[at] = weight;
        cycles.repeat_start(cycle);
    }

    pub(crate) fn subtract(&mut self, to: usize, power: usize, from: usize) {
        let (cycles, (to, from)) = (self.cycles, self.pair(to, from));
        cycles.subtract(to, power, from);
    }

    pub(crate) fn add_product(&mut self, to: usize, factor: &[Weighted], from: usize) {
        let (cycles, (to, from)) = (self.cycles, self.pair(to, from));
        cycles.add_product(to, factor, from);
    }

    pub(crate) fn scale(&mut self, place: usize, factor: &[Weighted]) {
        self.pair(SPARE, place).0.fill(0);
        self.add_product(SPARE, factor, place);
        let (to, from) = self.pair(place, SPARE);
        to.copy_from_slice(from);
    }
}
