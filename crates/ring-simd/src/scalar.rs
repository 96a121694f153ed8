//! The scalar back end: each step done by the reference arithmetic, one column at a time.

use alloc::{vec, vec::Vec};

use ring_core::Layout;
use ring_core::algebra::Ring;
use ring_core::reference::{Column, Columns};

use crate::slot::Slot;
use crate::steps::{Action, Steps, Work};

/// The buffers, at one of their columns.
struct Place<'a, 'b> {
    columns: Columns,
    at: (usize, usize),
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

    fn write(&mut self, slot: Slot, column: &Column) {
        if let Slot::Output(n) = slot {
            self.columns.write(self.outputs[usize::from(n)], self.at, column);
        }
    }
}

pub(crate) fn run(
    work: &Work,
    layout: Layout,
    accumulate: bool,
    inputs: &[&[u8]],
    outputs: &mut [&mut [u8]],
) {
    let (columns, len) = (Columns::new(layout), outputs.first().map_or(0, |output| output.len()));
    let (ring, mut place) = (*columns.ring(), Place { columns, at: (0, 0), inputs, outputs });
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
                place.read(if accumulate { Slot::Output(0) } else { Slot::Zeros }, &mut sum);
                for n in 0..inputs.len() {
                    place.read(Slot::Input(n as u8), &mut term);
                    if n < subtracted {
                        ring.sub_shifted(&mut sum, &term, 0)
                    } else {
                        ring.add_shifted(&mut sum, &term, 0)
                    }
                }
                place.write(Slot::Output(0), &sum);
            }
        }
    }
}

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
        match &step.action {
            Action::Read(slot) => place.read(*slot, &mut made[0]),
            Action::Write(slot) => place.write(*slot, sum),
            Action::Sum { stride } => {
                // Without a stride there is no divisor.
                _ = ring.divide_by_one_less_shift(sum, stride.map_or(0, usize::from));
                core::mem::swap(&mut made[0], sum);
            }
            Action::Multiply(factors) => {
                // Sⁿ is x^(p - n).
                let factor = |t: usize| factors.get((p - t) % p).copied().unwrap_or(0);
                made[0] = ring.mul(&ring.acting_as(&(0..p).map(factor).collect::<Vec<_>>()), sum);
            }
            Action::PowerSums { positions, sums } => {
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
            Action::Neighbours { .. } => {
                unreachable!("the builder makes a cascade only for kernels")
            }
        }
    }
}
