//! The scalar back end: each step done by the reference arithmetic, one column at a time.

use alloc::{collections::BTreeMap, vec::Vec};
use core::ops::Range;
use core::slice;

use ring_core::algebra::{Ring, ZeroSumRing};
use ring_core::gf256;
use ring_core::reference::{Column, Columns};

use crate::buffers::Buffers;
use crate::kernels::rows::RowOp;
use crate::op::Op;
use crate::program::{Body, Program};

/// # Safety
///
/// `range` must lie inside the buffers and be in use by no other thread.
pub(crate) unsafe fn run(program: &Program, buffers: &Buffers<'_>, range: Range<usize>) {
    let (start, len) = (range.start, range.len());
    // SAFETY: the range is inside each buffer, and outputs overlap nothing.
    let (inputs, mut outputs): (Vec<_>, Vec<_>) = unsafe {
        (
            buffers
                .inputs
                .iter()
                .map(|input| slice::from_raw_parts(input.add(start), len))
                .collect(),
            buffers
                .outputs
                .iter()
                .map(|output| slice::from_raw_parts_mut(output.add(start), len))
                .collect(),
        )
    };
    let columns = Columns::new(program.layout);
    let ring = columns.ring();
    for place in program.layout.columns(len) {
        let read = |input: usize| columns.read(inputs[input], place);
        let mut write = |output: usize, mut value: Column| {
            if program.accumulate {
                value = ring.add(&value, &columns.read(outputs[output], place));
            }
            columns.write(outputs[output], place, &value);
        };
        match &program.body {
            Body::Flat(flat) => {
                let step = |sum, input| {
                    if input < flat.subtracted {
                        ring.sub(&sum, &read(input))
                    } else {
                        ring.add(&sum, &read(input))
                    }
                };
                write(0, (0..inputs.len()).fold(ring.zero(), step));
            }
            Body::Steps(steps) => {
                interpret(ring, program.layout.prime(), &steps.ops, read, write);
            }
        }
    }
    let Some(matrix) = &program.last_bytes else { return };
    for at in program.layout.parts(len).tail_start..len {
        for (n, output) in outputs.iter_mut().enumerate() {
            let products = matrix.0[n * inputs.len()..].iter().zip(&inputs);
            let old = if program.accumulate { output[at] } else { 0 };
            output[at] =
                products.fold(old, |sum, (&factor, input)| sum ^ gf256::mul(factor, input[at]));
        }
    }
}

fn interpret(
    ring: &ZeroSumRing<u64>,
    p: usize,
    ops: &[Op],
    read: impl Fn(usize) -> Column,
    mut write: impl FnMut(usize, Column),
) {
    let mut values = BTreeMap::new();
    let sum = |values: &BTreeMap<u32, Column>, op: &RowOp| {
        op.terms[..op.count.into()].iter().enumerate().fold(ring.zero(), |sum, (n, term)| {
            let term = ring.shift_back(&values[&term.column], term.shift.into());
            if n >= op.added.into() { ring.sub(&sum, &term) } else { ring.add(&sum, &term) }
        })
    };
    for op in ops {
        let (target, value) = match op {
            Op::Load(op) => (op.target, read(op.slot.buffer())),
            Op::Passes(passes) => {
                for op in passes {
                    let mut value = sum(&values, op);
                    if op.divides {
                        let quotient = ring.divide_by_shift_difference(&value, 0, op.stride.into());
                        value = quotient.expect("the builder refuses a zero stride");
                    }
                    values.insert(op.target, value);
                }
                continue;
            }
            Op::Multiply(op) => {
                let factor = |t: usize| op.factors.get((p - t) % p).copied().unwrap_or(0);
                let factor = ring.acting_as(&(0..p).map(factor).collect::<Vec<_>>());
                (op.target, ring.mul(&factor, &values[&op.source]))
            }
            Op::Store(op) => {
                let sum = sum(&values, op);
                write(op.slot.buffer(), if op.negate { ring.neg(&sum) } else { sum });
                continue;
            }
            Op::PowerSums(_) | Op::Solve(_) | Op::Cascade(_) | Op::Chain(..) => {
                unreachable!("the builder makes these only for SIMD back ends")
            }
        };
        values.insert(target, value);
    }
}
