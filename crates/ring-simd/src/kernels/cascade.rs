//! The kernel that finds neighbouring unknown inputs whose power sums are zero, without any division.
//!
//! Number the positions along a walk that ends with the e unknown ones. The sums being zero says that
//! Σⱼ xⱼ·yʲ is a multiple of Πᵢ (1 - Sⁱy), for i below e. Dividing by factor i is a running sum along the
//! walk, with a shift of i at each position. The known inputs go through these e *stages*, and each
//! leaves its last sum as a *state*. Multiplying the states back up gives the unknown inputs.
//!
//! # Safety
//!
//! Every method needs a CPU with `I`, a walk that names the frame's slots and has its workspace, and a
//! block of the frame's that has been through the steps before.
#![allow(unsafe_op_in_unsafe_fn, reason = "each method is one loop under the module's contract")]

use core::hint::black_box;
use core::mem::MaybeUninit;

use super::place::Place;
use super::{Entry, Frame, Kernel, PACKET, Slot, unrolled};
use crate::vector::{Isa, Vector};

pub(crate) const MAX_PRIME: usize = 23;
/// Fewer unknowns take so few divisions that power sums are quicker.
pub(crate) const MIN_UNKNOWNS: usize = 5;
pub(crate) const MAX_UNKNOWNS: usize = 8;

#[derive(Clone, Debug)]
pub(crate) struct Walk {
    pub(crate) entry: Entry<Walk, Frame>,
    /// At least one input or zeros, and then an output for each unknown.
    pub(crate) slots: [Slot; MAX_PRIME],
    pub(crate) known: usize,
    pub(crate) unknowns: usize,
    /// A walk up the positions needs S⁻ⁱ, which is Sⁱ with the stored rows in reverse.
    pub(crate) ascends: bool,
    /// A column for each slot.
    pub(crate) workspace_bytes: usize,
}

impl Walk {
    pub(crate) fn inputs(&self) -> &[Slot] {
        &self.slots[..self.known]
    }

    pub(crate) fn outputs(&self) -> &[Slot] {
        &self.slots[self.known..][..self.unknowns]
    }
}

pub(crate) type Lookup = fn(usize) -> Option<Entry<Walk, Frame>>;

pub(super) fn lookup<I: Isa>(prime: usize) -> Option<Entry<Walk, Frame>> {
    Some(match prime {
        _ if const { !I::IS_NATIVE } => return None,
        11 => I::enter::<Cascade<11>>,
        13 => I::enter::<Cascade<13>>,
        17 => I::enter::<Cascade<17>>,
        19 => I::enter::<Cascade<19>>,
        23 => I::enter::<Cascade<23>>,
        _ => return None,
    })
}

struct Cascade<const P: usize>;

impl<const P: usize> Kernel for Cascade<P> {
    type Op = Walk;
    type Data = Frame;

    #[inline(always)]
    unsafe fn run<I: Isa>(walk: &Walk, frame: &Frame) {
        let mut registers = MaybeUninit::<[I; P]>::uninit();
        let mut temporary = MaybeUninit::<I>::uninit();
        let mut memory = MaybeUninit::<[I; P]>::uninit();
        let (registers, memory) =
            (Place::new(registers.as_mut_ptr()), Place::new(black_box(memory.as_mut_ptr())));
        let temporary = Place::new(temporary.as_mut_ptr());
        let states = frame.workspace.add(walk.known * P * PACKET);
        for at in (0..frame.blocks).map(|block| block * (P - 1) * PACKET) {
            if walk.ascends {
                Self::read::<I, true>(walk, frame, at)
            } else {
                Self::read::<I, false>(walk, frame, at)
            }
            for across in (frame.strips::<I>().0..PACKET / I::BYTES).map(|n| n * I::BYTES) {
                let (sums, states) =
                    (Place::new(frame.workspace.add(across)), Place::new(states.add(across)));
                Stages::<I, P> { sums, states, registers, memory, temporary }.run(walk.unknowns);
            }
            if walk.ascends {
                Self::write::<I, true>(walk, frame, at, states)
            } else {
                Self::write::<I, false>(walk, frame, at, states)
            }
        }
    }
}

impl<const P: usize> Cascade<P> {
    /// Where stored row t of a buffer is in a column.
    #[inline(always)]
    const fn row<const ASCENDS: bool>(t: usize) -> usize {
        PACKET * if ASCENDS { P - 2 - t } else { t }
    }

    /// Copies a block of the inputs to the workspace, by way of stage 0.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn read<I: Isa, const ASCENDS: bool>(walk: &Walk, frame: &Frame, at: usize) {
        let (mut before, mut column) = (frame.buffer(Slot::ZEROS), frame.workspace);
        for &slot in walk.inputs() {
            let (mut input, mut hidden) = (frame.buffer(slot).add(at), I::Packet::zero());
            frame.prefetch_block::<I>(input, P);
            for t in 0..P - 1 {
                let row = Self::row::<ASCENDS>(t);
                let sum = I::Packet::load(input).add(I::Packet::load(before.add(row)));
                sum.store(column.add(row));
                (hidden, input) = (hidden.sub(sum), input.wrapping_add(frame.pitch));
            }
            hidden.store(column.add((P - 1) * PACKET));
            (before, column) = (column, column.add(P * PACKET));
        }
    }

    /// Multiplies by the factor of stage 0 on the way to the outputs.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn write<I: Isa, const ASCENDS: bool>(
        walk: &Walk,
        frame: &Frame,
        at: usize,
        states: *mut u8,
    ) {
        for (n, &slot) in walk.outputs().iter().enumerate() {
            let column = states.add(n * P * PACKET);
            let next = if n + 1 < walk.unknowns {
                column.add(P * PACKET)
            } else {
                frame.buffer(Slot::ZEROS)
            };
            let output = frame.buffer(slot).add(at);
            if const { I::BYTES == PACKET } && frame.stream {
                core::hint::cold_path();
                for t in 0..P - 1 {
                    let row = Self::row::<ASCENDS>(t);
                    I::load(column.add(row))
                        .sub(I::load(next.add(row)))
                        .stream(output.add(t * PACKET));
                }
            } else if frame.strips::<I>().0 == 0 {
                Self::write_difference::<I::Packet, ASCENDS>(column, next, output, frame.pitch);
            } else {
                // The strips that were skipped have no states.
                for across in (frame.strips::<I>().0..PACKET / I::BYTES).map(|n| n * I::BYTES) {
                    let [column, next, output] =
                        [column, next, output].map(|start| start.wrapping_add(across));
                    Self::write_difference::<I, ASCENDS>(column, next, output, frame.pitch);
                }
            }
        }
    }

    /// Goes last row first, as rows that overlap need.
    #[inline(always)]
    unsafe fn write_difference<V: Vector, const ASCENDS: bool>(
        column: *const u8,
        next: *const u8,
        output: *mut u8,
        pitch: usize,
    ) {
        let mut output = output.add((P - 2) * pitch);
        for t in (0..P - 1).rev() {
            let row = Self::row::<ASCENDS>(t);
            V::load(column.add(row)).sub(V::load(next.add(row))).store(output);
            output = output.wrapping_sub(pitch);
        }
    }
}

/// One strip on its way through the stages from 1 on, and back.
struct Stages<I, const P: usize> {
    /// A column for each known position, which holds its sum of the latest stage.
    sums: Place<I>,
    /// The columns after those. State i is kept times the product of -Sˡ for l up to i.
    states: Place<I>,
    /// Room for the rows of the running sum that fit the registers, for the others, and for one more.
    registers: Place<I>,
    memory: Place<I>,
    temporary: Place<I>,
}

impl<I: Isa, const P: usize> Stages<I, P> {
    const COLUMN: usize = P * PACKET;
    const SPILLED: usize = (P + 2).saturating_sub(I::REGISTERS);

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn run(&self, stages: usize) {
        self.keep_last_sum(0);
        self.divide::<1, true>();
        self.divide::<3, true>();
        match stages {
            ..=5 => {}
            6 => self.divide::<5, false>(),
            _ => self.divide::<5, true>(),
        }
        if stages == 8 {
            self.divide::<7, false>();
        }
        unrolled!(n in 0..MAX_UNKNOWNS - 2, short => { self.multiply(MAX_UNKNOWNS - 2 - n, stages) });
    }

    /// Row t of the running sum.
    #[inline(always)]
    unsafe fn held(&self, t: usize) -> Place<I> {
        if t < Self::SPILLED { self.memory } else { self.registers }.nth(t)
    }

    /// Runs an odd stage, whose sum stays in the registers. With `PAIR` the next stage runs too, and
    /// its sums replace those of the stage before. So two stages take one store.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn divide<const STAGE: usize, const PAIR: bool>(&self) {
        let (mut before, mut column) = (self.sums, self.sums.offset(Self::COLUMN));
        unrolled!(t in 0..P => { self.held(t).copy(before.offset(t * PACKET)) });
        while column.address() != self.states.address() {
            // The shift moves each row into the register of the one before it on this cycle.
            let first = self.held(0).get();
            unrolled!(n in 0..P => {
                let (t, row) = (n * STAGE % P, self.temporary);
                if n + 1 == P { row.put(first) } else { row.copy(self.held((t + STAGE) % P)) }
                row.add(column.offset(t * PACKET));
                self.held(t).copy(row);
                if const { PAIR } {
                    row.add(before.offset((t + STAGE + 1) % P * PACKET));
                    column.offset(t * PACKET).copy(row);
                }
            });
            (before, column) = (column, column.offset(Self::COLUMN));
        }
        let state = self.states.offset(STAGE * Self::COLUMN);
        unrolled!(t in 0..P => { state.offset(t * PACKET).copy(self.held((t + STAGE * (STAGE + 1) / 2) % P)) });
        if const { PAIR } {
            self.keep_last_sum(STAGE + 1);
        }
    }

    /// Makes the state of an even stage.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn keep_last_sum(&self, stage: usize) {
        let (last, zero) = (Place::new(self.states.address().sub(Self::COLUMN)), self.temporary);
        let state = self.states.offset(stage * Self::COLUMN);
        zero.put(I::zero());
        unrolled!(t in 0..P => {
            state.offset(t * PACKET).difference(zero, last.offset((t + stage * (stage + 1) / 2) % P * PACKET));
        });
    }

    /// Multiplies the states from this one on by its factor.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn multiply(&self, stage: usize, stages: usize) {
        for n in stage..stages - 1 {
            let column = self.states.offset(n * Self::COLUMN);
            unrolled!(t in 0..P => {
                column.offset(t * PACKET).sub(column.offset(Self::COLUMN + (t + P - stage) % P * PACKET));
            });
        }
    }
}
