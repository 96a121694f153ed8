//! The single-pass kernel for Σⱼ S^(i·j) xⱼ, where all the sums nearly fit the registers.
//!
//! Each row of each input is loaded once and added into one accumulator of each sum. With the prime
//! fixed at compile time and the positions unrolled, a shift only changes which register that is.

use core::mem::MaybeUninit;

use super::sweep::{SweepEntry, SweepOp};
use super::transfer::{load_four, store_four};
use super::{Frame, Kernel, PACKET, Slot, unrolled};
use crate::vector::Isa;

/// The largest prime with such kernels, and so the most positions.
pub(crate) const MAX_PRIME: usize = 13;

/// The kernels for one prime and number of powers. A sum with an output goes there, and any other
/// to its column, less its `subtract` input.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Single {
    pub(crate) standard: SweepEntry,
    /// Takes one block, whose inputs have rows [`Frame::packet`] bytes apart, at most a packet.
    pub(crate) strided: Option<SweepEntry>,
    /// For p = 5, takes inputs and outputs in the paper's layout of one-byte rows.
    pub(crate) interleaved: Option<SweepEntry>,
}

/// The kernels for a prime and the powers below a limit, if they beat sweeps.
pub(crate) type Lookup = fn(usize, usize) -> Option<Single>;

pub(super) fn lookup<I: Isa>(prime: usize, powers: usize) -> Option<Single> {
    fn of<I: Isa, const P: usize, const R: usize>() -> Option<Single> {
        // The constant test keeps the others from being compiled.
        if const { P <= 7 || (I::REGISTERS >= 32 && (P - 1) * R <= 40) } {
            // Where a block is a power of two, the usual shard sizes have no narrow one.
            let strided: Option<SweepEntry> = if const { P > 5 && I::IS_NATIVE } {
                Some(I::enter::<Pass<P, R, STRIDED>>)
            } else {
                None
            };
            let interleaved: Option<SweepEntry> =
                if const { P == 5 } { Some(I::enter::<Pass<5, R, INTERLEAVED>>) } else { None };
            Some(Single { standard: I::enter::<Pass<P, R, STANDARD>>, strided, interleaved })
        } else {
            None
        }
    }
    match (prime, powers) {
        (3, ..=3) => of::<I, 3, 3>(),
        (5, ..=2) => of::<I, 5, 2>(),
        (5, 3) => of::<I, 5, 3>(),
        (5, 4) => of::<I, 5, 4>(),
        (7, ..=2) => of::<I, 7, 2>(),
        (7, 3) => of::<I, 7, 3>(),
        (11, ..=2) => of::<I, 11, 2>(),
        (11, 3) => of::<I, 11, 3>(),
        (11, 4) => of::<I, 11, 4>(),
        (13, ..=2) => of::<I, 13, 2>(),
        (13, 3) => of::<I, 13, 3>(),
        _ => None,
    }
}

const STANDARD: u8 = 0;
const STRIDED: u8 = 1;
const INTERLEAVED: u8 = 2;

struct Pass<const P: usize, const R: usize, const SHAPE: u8>;

impl<const P: usize, const R: usize, const SHAPE: u8> Kernel for Pass<P, R, SHAPE> {
    type Op = SweepOp;
    type Data = Frame;

    #[inline(always)]
    unsafe fn run<I: Isa>(op: &SweepOp, frame: &Frame) {
        let blocks = if SHAPE == STRIDED { 1 } else { frame.blocks };
        let mut memory = MaybeUninit::<[[I; P]; R]>::uninit();
        for n in 0..blocks * (PACKET / I::BYTES) {
            let (block, across) = (n / (PACKET / I::BYTES), n % (PACKET / I::BYTES) * I::BYTES);
            let (at, columns) =
                (block * (P - 1) * PACKET + across, frame.columns::<I>(block).wrapping_add(across));
            // SAFETY: the op names the frame's slots and columns, and the strip lies in its blocks.
            unsafe {
                let (registers, memory) = ([[I::zero(); P]; R], memory.as_mut_ptr().cast());
                let mut sums = Sums::<I, P, R, SHAPE> { op, frame, at, registers, memory };
                unrolled!(position in 0..P => { sums.add(position) });
                unrolled!(power in 0..R, short => { sums.finish(power, columns) });
            }
        }
    }
}

/// One strip of an input.
enum Rows<I> {
    InMemory { start: *const u8, stride: usize },
    Transposed([I; 4]),
}

impl<I: Isa> Rows<I> {
    #[inline(always)]
    unsafe fn get(&self, t: usize) -> I {
        match *self {
            // SAFETY: the caller asks only for stored rows.
            Self::InMemory { start, stride } => unsafe { I::load(start.add(t * stride)) },
            Self::Transposed(rows) => rows[t % 4],
        }
    }
}

/// The stored rows of each sum, for the strip at offset `at`. Those that do not fit the registers
/// are kept in memory on purpose: the compiler's own choice of spills is worse.
struct Sums<'a, I, const P: usize, const R: usize, const SHAPE: u8> {
    op: &'a SweepOp,
    frame: &'a Frame,
    at: usize,
    registers: [[I; P]; R],
    memory: *mut I,
}

impl<I: Isa, const P: usize, const R: usize, const SHAPE: u8> Sums<'_, I, P, R, SHAPE> {
    /// A loaded row and its running total take two registers, and adding to memory a third.
    #[inline(always)]
    const fn is_in_memory(power: usize, row: usize) -> bool {
        (P - 1) * R > I::REGISTERS - 2 && (R - 1 - power) * (P - 1) + row >= I::REGISTERS - 3
    }

    /// The row must have been set.
    #[inline(always)]
    unsafe fn get(&self, power: usize, row: usize) -> I {
        if Self::is_in_memory(power, row) {
            // SAFETY: `memory` has room for every row.
            unsafe { self.memory.add(power * P + row).read_volatile() }
        } else {
            self.registers[power][row]
        }
    }

    #[inline(always)]
    unsafe fn set(&mut self, power: usize, row: usize, value: I) {
        if Self::is_in_memory(power, row) {
            // SAFETY: `memory` has room for every row.
            unsafe { self.memory.add(power * P + row).write_volatile(value) };
        } else {
            self.registers[power][row] = value;
        }
    }

    #[inline(always)]
    unsafe fn rows(&self, slot: Slot) -> Rows<I> {
        // SAFETY: the caller gives a slot of the op, which has the strip.
        unsafe {
            let start = self.frame.buffer(slot).add(self.at);
            match SHAPE {
                STRIDED => Rows::InMemory { start, stride: self.frame.packet },
                INTERLEAVED => Rows::Transposed(I::deinterleave(load_four(start))),
                _ => {
                    self.frame.prefetch::<I>(start, P, self.at);
                    Rows::InMemory { start, stride: PACKET }
                }
            }
        }
    }

    /// Position 0, which no power shifts, must come first: it sets every row of the sums.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn add(&mut self, position: usize) {
        let slot = self.op.sources[position];
        if position > 0 && slot == Slot::ZEROS {
            return;
        }
        // SAFETY: the slot is the op's, and t stays among the stored rows.
        unsafe {
            let (rows, mut total) = (self.rows(slot), I::zero());
            unrolled!(t in 0..P - 1 => {
                let row = rows.get(t);
                if position > 0 {
                    total = if t == 0 { row } else { total.add(row).pinned() };
                }
                self.add_row(position, t, row);
            });
            self.add_row(position, P - 1, total);
        }
    }

    /// Row p - 1 is given as its negative.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn add_row(&mut self, position: usize, t: usize, row: I) {
        unrolled!(power in 0..R, short => {
            let target = (t + power * (P - position)) % P;
            if target != P - 1 {
                // SAFETY: position 0 has set every row before any is read.
                unsafe {
                    let sum = match position {
                        0 => row,
                        _ if t == P - 1 => self.get(power, target).sub(row).pinned(),
                        _ => self.get(power, target).add(row).pinned(),
                    };
                    self.set(power, target, sum);
                }
            }
        });
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn finish(&self, power: usize, columns: *mut u8) {
        let op = self.op;
        if !op.has_power(power) {
            return;
        }
        // SAFETY: the op has an output or a column for the power, and columns have p rows.
        unsafe {
            if op.outputs[power] == Slot::ZEROS {
                let (column, mut hidden) = (columns.add(op.columns[power] as usize), I::zero());
                let subtract = self.rows(op.subtract[power]);
                unrolled!(t in 0..P - 1 => {
                    let row = self.get(power, t).sub(subtract.get(t));
                    row.store(column.add(t * I::ROW));
                    hidden = hidden.sub(row).pinned();
                });
                return hidden.store(column.add((P - 1) * I::ROW));
            }
            let output = self.frame.buffer(op.outputs[power]).add(self.at);
            if const { SHAPE == INTERLEAVED } {
                store_four(
                    I::interleave([
                        self.get(power, 0),
                        self.get(power, 1),
                        self.get(power, 2),
                        self.get(power, 3),
                    ]),
                    output,
                );
            } else if const { SHAPE == STANDARD && I::BYTES == PACKET } && self.frame.stream {
                unrolled!(t in 0..P - 1 => { self.get(power, t).stream(output.add(t * PACKET)) });
            } else {
                unrolled!(t in 0..P - 1 => { self.get(power, t).store(output.add(t * PACKET)) });
            }
        }
    }
}
