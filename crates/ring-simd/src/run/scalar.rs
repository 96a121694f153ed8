//! The scalar back end: each step done by the reference arithmetic, one column at a time.

use alloc::{vec, vec::Vec};
use core::mem::swap;

use ring_core::algebra::{Ring, ZeroSumRing};
use ring_core::reference::{Column, Columns};

use super::passes::Job;
use crate::steps::{Operation, Signature, Slot, Step, Steps};

/// The buffers, at one of their columns.
struct Place<'a> {
    columns: Columns,
    at: (usize, usize),
    signature: Signature,
    inputs: Vec<&'a [u8]>,
    outputs: Vec<&'a mut [u8]>,
    /// What was last read.
    read: Column,
}

/// # Safety
///
/// The job must be as its type says, for the program of these steps.
pub(super) unsafe fn run(steps: &Steps, job: &Job<'_>) {
    let (signature, range) = (*job.signature, || job.range.clone());
    // SAFETY: the caller's duty is the same, and outputs overlap nothing.
    let (inputs, outputs) = unsafe {
        let inputs = (0..signature.counts.inputs).map(|n| job.frame.bytes(n, range())).collect();
        (inputs, job.outputs().map(|n| job.frame.bytes_mut(n, range())).collect())
    };
    let columns = Columns::new(signature.layout);
    let (mut sum, read) = (columns.ring().zero(), columns.ring().zero());
    let mut values = vec![sum.clone(); steps.values()];
    let mut place = Place { columns, at: (0, 0), signature, inputs, outputs, read };
    for at in signature.layout.columns(job.range.len()) {
        place.at = at;
        steps.list.iter().for_each(|step| place.take(steps, step, &mut values, &mut sum));
    }
}

impl Place<'_> {
    fn read(&mut self, slot: Slot) -> &Column {
        let (columns, read) = (&self.columns, &mut self.read);
        match slot {
            Slot::Zeros => columns.ring().clear(read),
            Slot::Input(n) => columns.read_into(self.inputs[usize::from(n)], self.at, read),
            Slot::Output(n) => columns.read_into(self.outputs[usize::from(n)], self.at, read),
        }
        read
    }

    fn write(&mut self, slot: Slot, column: &mut Column) {
        let ring = *self.columns.ring();
        if self.signature.accumulates {
            add(&ring, column, self.read(slot), 0, false);
        }
        if let Slot::Output(n) = slot {
            self.columns.write(self.outputs[usize::from(n)], self.at, column);
        }
    }

    /// Inlined, parts of it would be set up from memory that Valgrind reports as uninitialised.
    #[inline(never)]
    fn take(&mut self, steps: &Steps, step: &Step, values: &mut [Column], sum: &mut Column) {
        let (ring, p) = (*self.columns.ring(), self.signature.layout.prime());
        let add = |sum: &mut _, term: &_, shift, negated| add(&ring, sum, term, shift, negated);
        ring.clear(sum);
        for term in steps.terms(step) {
            add(sum, &values[term.value as usize], term.shift.into(), term.negated);
        }
        let made = &mut values[step.value as usize..];
        match step.operation {
            Operation::Read(slot, less) => {
                add(sum, self.read(slot), 0, false);
                add(sum, self.read(less), 0, true);
                swap(&mut made[0], sum);
            }
            Operation::Write(slot) => self.write(slot, sum),
            Operation::Sum { stride } => {
                // Without a stride there is no divisor.
                _ = ring.divide_by_one_less_shift(sum, stride.map_or(0, usize::from));
                swap(&mut made[0], sum);
            }
            Operation::Multiply { factors } => {
                let factors = factors.of(&steps.factors);
                // Sⁿ is x^(p - n).
                let factor = |t: usize| factors.get((p - t) % p).copied().unwrap_or(0);
                made[0] = ring.mul(&ring.acting_as(&(0..p).map(factor).collect::<Vec<_>>()), sum);
            }
            Operation::PowerSums { positions, sums } => {
                let sums = sums.of(&steps.sums);
                let powers = || (0..).zip(sums).filter_map(|(i, less)| Some((i, (*less)?)));
                for (i, less) in powers() {
                    ring.clear(&mut made[i]);
                    add(&mut made[i], self.read(less), 0, true);
                }
                for (j, &input) in positions.of(&steps.slots).iter().enumerate() {
                    let input = self.read(input);
                    powers().for_each(|(i, _)| add(&mut made[i], input, i * j, false));
                }
            }
            Operation::PlainSum { subtracted } => {
                for n in 0..self.inputs.len() {
                    add(sum, self.read(Slot::Input(n as u8)), 0, n < subtracted.into());
                }
                self.write(Slot::Output(0), sum);
            }
            Operation::Solve { nodes } => {
                for (m, term) in (step.value as usize..).zip(steps.terms(step)) {
                    ring.clear(sum);
                    add(sum, &values[term.value as usize], term.shift.into(), !term.negated);
                    swap(&mut values[m], sum);
                }
                solve(&ring, p, nodes.of(&steps.nodes), &mut values[step.value as usize..], sum);
            }
            Operation::Neighbours { .. } => unreachable!("only for kernels"),
        }
    }
}

/// Adds ±S^`shift` times a term. Each inlined copy would take a kilobyte.
#[inline(never)]
fn add(ring: &ZeroSumRing<u64>, sum: &mut Column, term: &Column, shift: usize, negated: bool) {
    match negated {
        true => ring.sub_shifted(sum, term, shift),
        false => ring.add_shifted(sum, term, shift),
    }
}

/// Turns the sums Σₘ S^(i·nodeₘ) xₘ into the xₘ, by the elimination of Björck and Pereyra.
fn solve(
    ring: &ZeroSumRing<u64>,
    p: usize,
    nodes: &[u16],
    sums: &mut [Column],
    spare: &mut Column,
) {
    let (n, node) = (nodes.len(), |m: usize| usize::from(nodes[m]));
    for (m, i) in (0..n).flat_map(|m| (m + 1..n).rev().map(move |i| (m, i))) {
        let (before, from) = sums.split_at_mut(i);
        add(ring, &mut from[0], &before[i - 1], node(m), true);
    }
    for (level, i) in (1..n).rev().flat_map(|level| (level..n).map(move |i| (level, i))) {
        // Sᵃ - Sᵇ is Sᵃ times 1 - S^(b - a).
        ring.clear(spare);
        add(ring, spare, &sums[i], p - node(i), false);
        _ = ring.divide_by_one_less_shift(spare, p + node(i) - node(i - level));
        swap(&mut sums[i], spare);
        let (before, from) = sums.split_at_mut(i);
        add(ring, &mut before[i - 1], &from[0], 0, true);
    }
}
