//! The kernel that finds a few unknown inputs from their power sums without leaving the registers.
//!
//! Registers cannot be indexed, so each step has a straight run of code for every shift.

use core::hint::black_box;
use core::mem::MaybeUninit;
use core::ptr;

use super::division::divide;
use super::elimination::{MAX_STEPS, MAX_UNKNOWNS, SPARE, Step, steps};
use super::place::Place;
use super::serial_solver::{self, SerialSolver};
use super::shape::{INTERLEAVED, STRIDED, Shapes, write_rows};
use super::sums::{Reader, Sources, Sums, spilled};
use super::{Frame, Kernel, PACKET, Slot, switch, unrolled};
use crate::vector::Isa;

pub(crate) const MAX_PRIME: usize = 13;

#[derive(Clone, Debug)]
pub(crate) struct System {
    pub(crate) kernel: Shapes<System>,
    /// The position of each unknown, in ascending order.
    pub(crate) unknowns: [u8; MAX_UNKNOWNS],
    /// The known inputs, by position.
    pub(crate) sources: [Slot; MAX_PRIME],
    /// The input or zeros with the whole sum of each power, and the output for each unknown.
    pub(crate) sums: [Slot; MAX_UNKNOWNS],
    pub(crate) outputs: [Slot; MAX_UNKNOWNS],
    /// For each step of [`steps`], below p: the shift of the column that it reads, or its divisor's stride.
    pub(crate) shifts: [u8; MAX_STEPS],
}

impl System {
    /// The buffers of the first `N` sums, and those of the outputs.
    ///
    /// # Safety
    ///
    /// The frame must have the system's slots.
    #[inline(always)]
    pub(super) unsafe fn buffers<const N: usize>(
        &self,
        frame: &Frame,
    ) -> ([*mut u8; N], [*mut u8; N]) {
        let (mut sums, mut outputs) = ([ptr::null_mut(); N], [ptr::null_mut(); N]);
        for i in 0..N {
            // SAFETY: the caller's duty is the same.
            (sums[i], outputs[i]) =
                unsafe { (frame.buffer(self.sums[i]), frame.buffer(self.outputs[i])) };
        }
        (sums, outputs)
    }
}

/// The kernels for a prime and a number of unknowns.
pub(crate) type Lookup = fn(usize, usize) -> Option<Shapes<System>>;

pub(super) fn lookup<I: Isa, B: Isa>(prime: usize, unknowns: usize) -> Option<Shapes<System>> {
    fn of<I: Isa, B: Isa, const P: usize, const N: usize>() -> Option<Shapes<System>> {
        // The constant tests keep the others from being compiled.
        if const { I::IS_NATIVE && (P <= 7 || I::REGISTERS >= 32) } {
            // One kernel serves both shapes, which halves the build.
            let mut kernel = Shapes::any_pitch(I::enter::<Solver<P, N, STRIDED>>, 0);
            if const { P == 5 } {
                kernel.interleaved = Some(B::enter::<Solver<5, N, INTERLEAVED>>);
            }
            Some(kernel)
        } else if const { I::IS_NATIVE } {
            Some(Shapes::any_pitch(
                I::enter::<SerialSolver<P, N>>,
                serial_solver::workspace_bytes(P, N),
            ))
        } else {
            None
        }
    }
    match (prime, unknowns) {
        (5, 2) => of::<I, B, 5, 2>(),
        (5, 3) => of::<I, B, 5, 3>(),
        (7, 2) => of::<I, B, 7, 2>(),
        (7, 3) => of::<I, B, 7, 3>(),
        (11, 2) => of::<I, B, 11, 2>(),
        (11, 3) => of::<I, B, 11, 3>(),
        (11, 4) => of::<I, B, 11, 4>(),
        (13, 2) => of::<I, B, 13, 2>(),
        (13, 3) => of::<I, B, 13, 3>(),
        (13, 4) => of::<I, B, 13, 4>(),
        _ => None,
    }
}

struct Solver<const P: usize, const N: usize, const SHAPE: u8>;

impl<const P: usize, const N: usize, const SHAPE: u8> Kernel for Solver<P, N, SHAPE> {
    type Op = System;
    type Data = Frame;

    #[inline(always)]
    unsafe fn run<I: Isa>(system: &System, frame: &Frame) {
        let mut registers = MaybeUninit::<[[I; P]; N]>::uninit();
        let mut temporary = MaybeUninit::<I>::uninit();
        let mut spare = MaybeUninit::<[I; 5]>::uninit();
        let mut memory = MaybeUninit::<[[I; P]; SPARE + 1]>::uninit();
        let mut memory = memory.as_mut_ptr();
        if const { Columns::<I, P, N, SHAPE>::PARKED > 0 } {
            memory = black_box(memory);
        }
        let sums = Sums::<I, P, N> {
            registers: Place::new(registers.as_mut_ptr()),
            memory: Place::new(memory),
            spilled: const { spilled::<I>(P, N) },
            temporary: Place::new(temporary.as_mut_ptr()),
        };
        // SAFETY: the system names the frame's slots, and each strip lies in its blocks.
        unsafe {
            let sources = Sources::new(&system.sources, frame);
            let (wholes, outputs) = system.buffers::<N>(frame);
            let (first, end) = frame.strips::<I>();
            for n in first..end {
                let at = frame.strip::<I, P>(n).at;
                let reader = Reader { frame, at, spare: Place::new(spare.as_mut_ptr()) };
                sums.set::<SHAPE>(&sources, &reader);
                let columns = Columns::<I, P, N, SHAPE> { system, reader, sums, outputs };
                unrolled!(i in 0..N, short => { columns.complete(i, wholes[i]) });
                columns.solve();
            }
        }
    }
}

/// The columns of one strip, in the places of its sums.
struct Columns<'a, I, const P: usize, const N: usize, const SHAPE: u8> {
    system: &'a System,
    reader: Reader<'a, I>,
    sums: Sums<I, P, N>,
    outputs: [*mut u8; N],
}

/// Each method needs what [`Kernel::run`] does.
#[allow(unsafe_op_in_unsafe_fn, reason = "each method is one loop under that contract")]
impl<I: Isa, const P: usize, const N: usize, const SHAPE: u8> Columns<'_, I, P, N, SHAPE> {
    /// So many of the first columns are in memory.
    const PARKED: usize = if N * P + 2 > I::REGISTERS { N - 2 } else { 0 };

    #[inline(always)]
    unsafe fn column(&self, i: usize) -> Place<I> {
        if i < Self::PARKED || i == SPARE { self.sums.memory } else { self.sums.registers }
            .nth(i * P)
    }

    /// Turns the known inputs' share of sum i into the unknown ones', with all p rows.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn complete(&self, i: usize, whole: *const u8) {
        let whole = self.reader.rows::<P, SHAPE>(whole);
        let (column, row, hidden) = (self.column(i), self.sums.temporary, self.reader.spare.nth(4));
        hidden.put(I::zero());
        unrolled!(t in 0..P - 1 => {
            row.difference(whole.row(t), self.sums.row(i, t));
            column.nth(t).copy(row);
            hidden.sub(row);
        });
        column.nth(P - 1).copy(hidden);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn solve(&self) {
        macro_rules! run {
            ($($n:literal)*) => {$(
                if const { $n < steps(N).len() } {
                    self.step::<$n>();
                }
            )*};
        }
        run!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn step<const STEP: usize>(&self) {
        let shift = self.system.shifts[STEP];
        match const { steps(N)[STEP % steps(N).len()] } {
            Step::Subtract(i, other, _) => {
                switch!(shift, n in 0..P => { self.combine::<-1>(i, other, n) })
            }
            Step::Add(i, other, _) => {
                switch!(shift, n in 0..P => { self.combine::<1>(i, other, n) })
            }
            Step::Align(i, other) => {
                switch!(shift, n in 0..P => { self.combine::<0>(i, other, n) })
            }
            Step::Copy(i, other) => self.combine::<0>(i, other, 0),
            Step::Divide(i, ..) => switch!(shift - 1, n in 0..P - 1 => {
                divide::<I, P, false, false>(self.column(i), n + 1, self.reader.spare, self.reader.spare);
            }),
            Step::Output(unknown, i) => {
                switch!(shift, n in 0..P => { self.output::<false>(unknown, i, n) })
            }
            Step::OutputLess(unknown, i) => {
                switch!(shift, n in 0..P => { self.output::<true>(unknown, i, n) })
            }
        }
    }

    /// Adds `SIGN` times a shifted column to column i, or copies it for a sign of 0.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn combine<const SIGN: i8>(&self, i: usize, other: usize, shift: usize) {
        let (column, other) = (self.column(i), self.column(other));
        unrolled!(t in 0..P => {
            let (row, term) = (column.nth(t), other.nth((t + shift) % P));
            match const { SIGN } {
                0 => row.copy(term),
                1 => row.add(term),
                _ => row.sub(term),
            }
        });
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn output<const LESS: bool>(&self, unknown: usize, i: usize, shift: usize) {
        write_rows!(self.outputs[unknown].add(self.reader.at), self.reader.frame, t => {
            let row = self.column(i).nth((t + shift) % P);
            if const { LESS } {
                self.sums.temporary.difference(self.column(unknown).nth(t), row);
                self.sums.temporary
            } else {
                row
            }
        });
    }
}
