//! The kernel that makes Σⱼ S^(i·j) xⱼ for one power i after another, from [copies](super::copies).
//!
//! A sweep is quicker, but cannot take a narrow block in place, and for these primes stops at four powers.

use core::mem::MaybeUninit;

use super::copies::{Inputs, Sum, copies_bytes};
use super::place::Place;
use super::power_sums::{MAX_POWERS, POWERS, PowerSums};
use super::shape::{STRIDED, Shapes, write_rows};
use super::{Frame, Kernel, PACKET, Slot, Strip, row_bytes, switch, unrolled};
use crate::vector::Isa;

pub(super) fn lookup<I: Isa>(prime: usize) -> Option<Shapes<PowerSums>> {
    let kernel = match prime {
        _ if const { !I::IS_NATIVE } => return None,
        11 => I::enter::<Serial<11>>,
        13 => I::enter::<Serial<13>>,
        _ => return None,
    };
    Some(Shapes::any_pitch(kernel, copies_bytes(prime)))
}

struct Serial<const P: usize>;

impl<const P: usize> Kernel for Serial<P> {
    type Op = PowerSums;
    type Data = Frame;

    #[inline(always)]
    unsafe fn run<I: Isa>(op: &PowerSums, frame: &Frame) {
        let mut registers = MaybeUninit::<[I; P]>::uninit();
        let rows = Place::new(registers.as_mut_ptr());
        // SAFETY: the op names the frame's slots and columns, and has a workspace for the copies. Each
        // strip lies in the frame's blocks.
        unsafe {
            let (inputs, strips) = (Inputs::<P>::new(&op.sources, frame), PACKET / I::BYTES);
            for block in 0..frame.blocks {
                inputs.copy::<I>(frame, block * (P - 1) * PACKET);
                for across in frame.strips::<I>().0..strips {
                    let strip = frame.strip::<I, P>(block * strips + across);
                    let sum = Sum::<I, P, false> {
                        rows,
                        copies: Place::new(frame.workspace.add(across * I::BYTES)),
                    };
                    for power in 0..op.count {
                        switch!(power, n in 0..MAX_POWERS => { sum.set(inputs.positions, n) });
                        Self::deliver(&sum, op, power, frame, strip);
                    }
                }
            }
        }
    }
}

impl<const P: usize> Serial<P> {
    /// Needs what [`Kernel::run`] does, and the sum for `power`.
    #[allow(unsafe_op_in_unsafe_fn, reason = "it is one loop under that contract")]
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn deliver<I: Isa>(
        sum: &Sum<I, P, false>,
        op: &PowerSums,
        power: usize,
        frame: &Frame,
        strip: Strip,
    ) {
        const SHAPE: u8 = STRIDED;
        const { assert!(row_bytes::<I>(P) == PACKET) };
        let slot = if power < POWERS { op.buffers[power] } else { Slot::ZEROS };
        if !op.are_stored {
            if slot != Slot::ZEROS {
                sum.oppose(frame.buffer(slot), strip.at, frame);
            }
            sum.keep::<false>(Place::new(strip.columns.add(op.columns[power] as usize)));
        } else if slot != Slot::ZEROS {
            write_rows!(frame.buffer(slot).add(strip.at), frame, t => sum.rows.nth(t));
        }
    }
}
