//! The scalar back end: each step done by the reference arithmetic, one column at a time.

use alloc::{vec, vec::Vec};

use ring_core::algebra::Ring;
use ring_core::reference::{Column, Columns};

use super::passes::Job;
use crate::steps::{Operation, Slot, Steps, Work};

/// The buffers, at one of their columns.
struct Place<'a, 'b> {
    columns: Columns,
    at: (usize, usize),
    accumulates: bool,
    inputs: &'a [&'a [u8]],
    outputs: &'a mut [&'b mut [u8]],
}

impl Place<'_, '_> {
    fn read(&self, slot: Slot, column: &mut Column) {
        match slot {
            Slot::Zeros => self.columns.ring().clear(column),
            Slot::Input(n) => self.columns.read_into(self.inputs[usize::from(n)], self.at, column),
            Slot::Output(n) => {
                self.columns.read_into(self.outputs[usize::from(n)], self.at, column)
            }
        }
    }

    fn write(&mut self, slot: Slot, column: &mut Column) {
        if self.accumulates {
            let mut old = self.columns.ring().zero();
            self.read(slot, &mut old);
            self.columns.ring().add_shifted(column, &old, 0);
        }
        if let Slot::Output(n) = slot {
            self.columns.write(self.outputs[usize::from(n)], self.at, column);
        }
    }
}

/// # Safety
///
/// The job's frame must have the program's buffers, and own its range of them.
pub(super) unsafe fn run(work: &Work, job: &Job<'_>) {
    let (layout, range, accumulates) = (job.layout, || job.range.clone(), job.accumulates);
    // SAFETY: the caller's duty is the same, and outputs overlap nothing.
    let (inputs, mut outputs): (Vec<_>, Vec<_>) = unsafe {
        let inputs = (0..job.counts.inputs).map(|n| job.frame.bytes(n, range())).collect();
        (inputs, job.outputs().map(|n| job.frame.bytes_mut(n, range())).collect())
    };
    let (columns, len, inputs, outputs) =
        (Columns::new(layout), job.range.len(), &inputs, &mut outputs);
    let (ring, mut place) =
        (*columns.ring(), Place { columns, at: (0, 0), accumulates, inputs, outputs });
    let (mut sum, mut term) = (ring.zero(), ring.zero());
    let mut values =
        if let Work::Steps(steps) = work { vec![ring.zero(); steps.values()] } else { Vec::new() };
    for at in layout.columns(len) {
        place.at = at;
        match *work {
            Work::Steps(ref steps) => {
                interpret(steps, layout.prime(), &mut place, &mut values, &mut sum)
            }
            Work::Sum { subtracted } => {
                ring.clear(&mut sum);
                for n in 0..inputs.len() {
                    place.read(Slot::Input(n as u8), &mut term);
                    if n < subtracted {
                        ring.sub_shifted(&mut sum, &term, 0)
                    } else {
                        ring.add_shifted(&mut sum, &term, 0)
                    }
                }
                place.write(Slot::Output(0), &mut sum);
            }
        }
    }
}

/// Inlined, it would be set up even for a plain sum, from memory that Valgrind reports as uninitialised.
#[inline(never)]
fn interpret(
    steps: &Steps,
    p: usize,
    place: &mut Place<'_, '_>,
    values: &mut [Column],
    sum: &mut Column,
) {
    let ring = *place.columns.ring();
    for step in &steps.list {
        ring.clear(sum);
        for term in steps.terms(step) {
            let (value, shift) = (&values[term.value as usize], term.shift.into());
            if term.negated {
                ring.sub_shifted(sum, value, shift)
            } else {
                ring.add_shifted(sum, value, shift)
            }
        }
        let made = &mut values[step.value as usize..];
        match &step.operation {
            Operation::Read(slot, less) => {
                place.read(*slot, &mut made[0]);
                place.read(*less, sum);
                ring.sub_shifted(&mut made[0], sum, 0);
            }
            Operation::Write(slot) => place.write(*slot, sum),
            Operation::Sum { stride } => {
                // Without a stride there is no divisor.
                _ = ring.divide_by_one_less_shift(sum, stride.map_or(0, usize::from));
                core::mem::swap(&mut made[0], sum);
            }
            Operation::Multiply { factors } => {
                let factors = factors.of(&steps.factors);
                // Sⁿ is x^(p - n).
                let factor = |t: usize| factors.get((p - t) % p).copied().unwrap_or(0);
                made[0] = ring.mul(&ring.acting_as(&(0..p).map(factor).collect::<Vec<_>>()), sum);
            }
            Operation::PowerSums { positions, sums } => {
                let (positions, sums) = (positions.of(&steps.slots), sums.of(&steps.sums));
                let powers = || (0..).zip(sums).filter_map(|(i, less)| Some((i, (*less)?)));
                for (i, less) in powers() {
                    place.read(less, sum);
                    ring.clear(&mut made[i]);
                    ring.sub_shifted(&mut made[i], sum, 0);
                }
                for (j, &input) in
                    positions.iter().enumerate().filter(|&(_, &input)| input != Slot::Zeros)
                {
                    place.read(input, sum);
                    powers().for_each(|(i, _)| ring.add_shifted(&mut made[i], sum, i * j));
                }
            }
            Operation::Neighbours { .. } => {
                unreachable!("the builder makes a cascade only for kernels")
            }
        }
    }
}
