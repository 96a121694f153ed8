//! The kernel that finds a few unknown inputs from their power sums, where the registers hold just one
//! column.
//!
//! With Xₘ the shift of unknown m, equation i is first cleared of the unknowns before it. Then, for
//! each d and from the last i down to d + 1, it loses equation i + 1 and is divided by Xᵢ - X_d. That
//! leaves unknown d as equation d less equation d + 1.
//!
//! After such a step the column holds equation i over X₍d+1₎ ⋯ X₍i-1₎. The next step then needs no shift
//! of it, nor does an output, and its own shift is its divisor's. So one jump serves a whole step.
//! The last step for each d leaves the negative, so that the terms can always be memory operands.

use core::mem::MaybeUninit;

use super::copies::{Inputs, Sum, copies_bytes};
use super::division::divide;
use super::elimination::MAX_UNKNOWNS;
use super::place::Place;
use super::shape::{STANDARD, STRIDED, write_rows};
use super::solver::System;
use super::{Frame, Kernel, PACKET, switch, unrolled};
use crate::vector::Isa;

/// The copies, and then the columns.
pub(super) const fn workspace_bytes(prime: usize, unknowns: usize) -> usize {
    copies_bytes(prime) + (2 * unknowns - 2) * prime * PACKET
}

pub(super) struct SerialSolver<const P: usize, const N: usize>;

impl<const P: usize, const N: usize> Kernel for SerialSolver<P, N> {
    type Op = System;
    type Data = Frame;

    #[inline(always)]
    unsafe fn run<I: Isa>(system: &System, frame: &Frame) {
        let mut registers = MaybeUninit::<[I; P]>::uninit();
        let mut spare = MaybeUninit::<[I; 2]>::uninit();
        let (registers, spare) =
            (Place::new(registers.as_mut_ptr()), Place::new(spare.as_mut_ptr()));
        let strip = |block: usize, across: usize| Columns::<I, P, N> {
            frame,
            at: block * (P - 1) * PACKET + across * I::BYTES,
            held: registers,
            spare,
            workspace: Place::new(frame.workspace.wrapping_add(across * I::BYTES)),
        };
        // SAFETY: the system names the frame's slots and has its workspace. Each strip lies in the
        // frame's blocks, and goes through the stages in order.
        unsafe {
            let (inputs, shifts) =
                (Inputs::<P>::new(&system.sources, frame), Shifts::new::<P, N>(system));
            let (wholes, outputs) = system.buffers::<N>(frame);
            // A solve mostly waits for its own results, so the next block's copying overlaps it.
            for next in 0..frame.blocks + 1 {
                let strips = frame.strips::<I>().0..if next > 0 { PACKET / I::BYTES } else { 0 };
                for n in strips.clone() {
                    strip(next - 1, n).equations(inputs.positions, &wholes);
                }
                if next < frame.blocks {
                    inputs.copy::<I>(frame, strip(next, 0).at);
                }
                for n in strips {
                    strip(next - 1, n).solve(&shifts, &outputs);
                }
            }
        }
    }
}

/// The shifts that depend on which inputs are unknown. All are below p.
struct Shifts {
    /// For equation i and a set of the unknowns before it, the shift of their term.
    terms: [[u8; 1 << (MAX_UNKNOWNS - 1)]; MAX_UNKNOWNS],
    /// For each i and d below it, the stride of the divisor, less one.
    strides: [[u8; MAX_UNKNOWNS]; MAX_UNKNOWNS],
}

impl Shifts {
    #[inline(always)]
    fn new<const P: usize, const N: usize>(system: &System) -> Self {
        let mut shifts = Self { terms: Default::default(), strides: Default::default() };
        let node = |m: usize| usize::from(system.unknowns[m]);
        for i in 1..N {
            let scale: usize = (1..=i).map(|m| P - node(m)).sum();
            for set in 0..1 << i {
                let product: usize = (0..i).map(|m| (set >> m & 1) * node(m)).sum();
                shifts.terms[i][set] = ((scale + product) % P) as u8;
            }
            for d in 0..i {
                shifts.strides[i][d] = (node(i) - node(d) - 1) as u8;
            }
        }
        core::hint::black_box(shifts)
    }
}

/// One strip of the equations.
struct Columns<'a, I, const P: usize, const N: usize> {
    frame: &'a Frame,
    /// The strip's offset in the frame's buffers.
    at: usize,
    held: Place<I>,
    /// Room for two rows.
    spare: Place<I>,
    workspace: Place<I>,
}

/// Each method needs what [`Kernel::run`] does.
#[allow(unsafe_op_in_unsafe_fn, reason = "each method is one loop under that contract")]
impl<I: Isa, const P: usize, const N: usize> Columns<'_, I, P, N> {
    /// All but the first and the last start out twice in a row, so that a shift is an offset.
    #[inline(always)]
    unsafe fn column(&self, i: usize) -> Place<I> {
        self.workspace.offset(copies_bytes(P) + (2 * i).saturating_sub(1) * P * PACKET)
    }

    /// Equation i is the whole sum of power i, less the known inputs' share.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn equations(&self, positions: u32, wholes: &[*mut u8; N]) {
        let sum = Sum::<I, P, true> { rows: self.held, copies: self.workspace };
        unrolled!(i in 0..N, short => {
            sum.set(positions, i);
            sum.oppose(wholes[i], self.at, self.frame);
            if 0 < i && i + 1 < N {
                sum.keep::<true>(self.column(i));
            } else {
                sum.keep::<false>(self.column(i));
            }
        });
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn solve(&self, shifts: &Shifts, outputs: &[*mut u8; N]) {
        macro_rules! steps {
            ($($d:literal: $($i:literal)*;)*) => {$(
                if const { $d + 1 < N } {
                    $(if const { $i < N } {
                        self.step::<$d, $i>(shifts);
                    })*
                    self.finish::<$d>(outputs);
                }
            )*};
        }
        steps!(0: 3 2 1; 1: 3 2; 2: 3;);
    }

    /// Takes equation `R` through step `D`, given the equation after it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn step<const D: usize, const R: usize>(&self, shifts: &Shifts) {
        if const { D == 0 } {
            self.eliminate::<R>(&shifts.terms[R]);
        }
        switch!(shifts.strides[R][D], n in 0..P - 1 => {
            let (column, shift) = (self.column(if D == 0 { 0 } else { R }), P - 1 - n);
            match () {
                _ if const { D > 0 && R + 1 == N } => self.combine::<0>(column, shift),
                _ if const { (D == 0 && R % 2 == 1) == (R + 1 == N) } => self.combine::<-1>(column, shift),
                _ => self.combine::<1>(column, shift),
            }
            // Only the first step for each d has the numerator itself, and not its negative.
            match () {
                _ if const { D + 2 == N } => divide::<I, P, false, true>(self.held, n + 1, self.spare, self.spare),
                _ if const { R + 1 == N || R == D + 1 } => divide::<I, P, true, false>(self.held, n + 1, self.spare, self.column(R)),
                _ => divide::<I, P, true, true>(self.held, n + 1, self.spare, self.column(R)),
            }
        });
    }

    /// Writes the unknowns that the steps for `D` have found.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn finish<const D: usize>(&self, outputs: &[*mut u8; N]) {
        if const { D + 2 == N } {
            self.output::<true>(outputs[N - 1]);
        }
        if const { D == 0 } {
            self.combine::<1>(self.column(D), 0)
        } else {
            self.combine::<-1>(self.column(D), 0)
        }
        self.output::<false>(outputs[D % N]);
    }

    /// Each set of the unknowns before `R` gives a term, whose size sets its column and sign. This takes
    /// in all but the last, which has column 0.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn eliminate<const R: usize>(&self, shifts: &[u8; 1 << (MAX_UNKNOWNS - 1)]) {
        let term = |set: usize| {
            self.column(R - set.count_ones() as usize).offset(usize::from(shifts[set]) * PACKET)
        };
        if const { R + 1 == N } {
            switch!(shifts[0], n in 0..P => { self.combine::<0>(self.column(R), n) });
        } else {
            self.combine::<-1>(term(0), 0);
        }
        unrolled!(n in 0..(1 << R) - 2, short => {
            if ((n + 1).count_ones() % 2 == 1) == (R + 1 == N) {
                self.combine::<-1>(term(n + 1), 0);
            } else {
                self.combine::<1>(term(n + 1), 0);
            }
        });
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn combine<const SIGN: i8>(&self, column: Place<I>, shift: usize) {
        unrolled!(t in 0..P => {
            let (row, term) = (self.held.nth(t), column.offset((t + shift) % P * PACKET));
            match const { SIGN } {
                0 => row.put(term.get().pinned()),
                1 => row.add(term),
                _ => row.sub(term),
            }
        });
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn output<const NEGATE: bool>(&self, output: *mut u8) {
        if self.frame.pitch == PACKET {
            self.write::<STANDARD, NEGATE>(output);
        } else {
            core::hint::cold_path();
            self.write::<STRIDED, NEGATE>(output);
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn write<const SHAPE: u8, const NEGATE: bool>(&self, output: *mut u8) {
        let (zero, negative) = (self.spare, self.spare.nth(1));
        zero.put(I::zero());
        write_rows!(output.add(self.at), self.frame, t => {
            if const { NEGATE } {
                negative.difference(zero, self.held.nth(t));
                negative
            } else {
                self.held.nth(t)
            }
        });
    }
}
