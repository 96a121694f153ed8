//! The kernel that solves, for small primes. It keeps one column in registers and takes it through
//! a list of instructions, so that only values needed later are stored.
//!
//! Registers cannot be indexed, so each shift and each divisor has its own straight run of code.
#![allow(clippy::needless_range_loop, reason = "the indices are register names")]

use alloc::vec::Vec;
use core::mem::MaybeUninit;

use super::division::divide;
use super::place::Place;
use super::{Entry, Frame, Kernel, PACKET, Slot, unrolled};
use crate::vector::Isa;

const MAX_PRIME: u8 = 17;
const MAX_TILE: usize = 2;

/// What an instruction does to the held column. The first four have a code for each n below p.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Action {
    /// Replaces it with Sⁿ times a scratch column.
    Load = 0,
    Add = MAX_PRIME,
    Subtract = 2 * MAX_PRIME,
    /// Divides it by 1 - S⁻ⁿ, for n from 1, and writes it to a scratch column.
    Divide = 3 * MAX_PRIME,
    /// Writes it to a scratch column.
    Keep = 4 * MAX_PRIME,
    Clear,
    Negate,
    /// Adds the product of a scratch column and the next p - 1 of the chain's factors.
    AddProduct,
    /// Replaces it with an input.
    Input,
    /// Adds what an output holds, to the stored rows only.
    AddOutput,
    Output,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Instruction {
    pub(crate) action: Action,
    /// The action plus its n, so that one jump finds the code.
    code: u8,
    pub(crate) slot: Slot,
    /// The scratch column's offset among a block's columns.
    pub(crate) column: u32,
}

impl Instruction {
    pub(crate) fn new(action: Action, n: u16, column: u32) -> Self {
        Self { action, code: action as u8 + n as u8, slot: Slot::ZEROS, column }
    }

    pub(crate) fn with_buffer(action: Action, slot: Slot) -> Self {
        Self { slot, ..Self::new(action, 0, 0) }
    }
}

/// Instructions that set the held column before they use it. The rows of their buffers are
/// [`Frame::pitch`] apart. Where those rows overlap, outputs are written last row first.
#[derive(Debug, Default)]
pub(crate) struct Chain {
    pub(crate) instructions: Vec<Instruction>,
    /// Factor s of a product is that of Sˢ.
    pub(crate) factors: Vec<u64>,
}

impl Chain {
    /// The buffer of each instruction with this action.
    #[inline(always)]
    pub(crate) fn slots(&self, action: Action) -> impl Iterator<Item = Slot> {
        self.instructions.iter().filter(move |step| step.action == action).map(|step| step.slot)
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Runner {
    pub(crate) entry: Entry<Chain, Frame>,
    /// How many blocks it takes at once.
    pub(crate) blocks: usize,
}

pub(crate) type Lookup = fn(usize) -> Option<Runner>;

pub(super) const fn serves<I: Isa>(prime: usize) -> bool {
    I::IS_NATIVE && 5 <= prime && prime <= MAX_PRIME as usize && prime + 2 <= I::REGISTERS
}

pub(super) fn lookup<I: Isa>(prime: usize) -> Option<Runner> {
    fn of<I: Isa, const P: usize>() -> Option<Runner> {
        // The constant test keeps the others from being compiled.
        if const { serves::<I>(P) } {
            let blocks = (Tile::<I, P>::STRIPS * I::BYTES).div_ceil(PACKET);
            Some(Runner { entry: I::enter::<Run<P>>, blocks })
        } else {
            None
        }
    }
    match prime {
        5 => of::<I, 5>(),
        7 => of::<I, 7>(),
        11 => of::<I, 11>(),
        13 => of::<I, 13>(),
        17 => of::<I, 17>(),
        _ => None,
    }
}

struct Run<const P: usize>;

impl<const P: usize> Kernel for Run<P> {
    type Op = Chain;
    type Data = Frame;

    #[inline(always)]
    unsafe fn run<I: Isa>(chain: &Chain, frame: &Frame) {
        let mut registers = MaybeUninit::<[[I; P]; MAX_TILE]>::uninit();
        let mut temporary = MaybeUninit::<[I; 2]>::uninit();
        let mut tile = Tile::<I, P> {
            registers: Place::new(registers.as_mut_ptr()),
            temporary: Place::new(temporary.as_mut_ptr()),
            columns: [frame.scratch; MAX_TILE],
            offsets: [0; MAX_TILE],
        };
        let (mut next, end) = frame.strips::<I>();
        while next < end {
            for n in 0..Tile::<I, P>::STRIPS {
                // A short tile repeats its last strip, which then gets the same bytes twice.
                let strip = frame.strip::<I, P>((next + n).min(end - 1));
                (tile.columns[n], tile.offsets[n]) = (strip.columns, strip.at);
            }
            let mut factors = chain.factors.as_ptr();
            for instruction in &chain.instructions {
                // SAFETY: the chain names the frame's slots and columns, and has factors for each
                // product. The strips lie in the frame's blocks.
                unsafe { tile.execute(instruction, &mut factors, frame) };
            }
            next += Tile::<I, P>::STRIPS;
        }
    }
}

/// The held column of a few strips. Taking several together hides the cost of the jumps.
struct Tile<I, const P: usize> {
    registers: Place<I>,
    temporary: Place<I>,
    columns: [*mut u8; MAX_TILE],
    /// Where each strip starts in the frame's buffers.
    offsets: [usize; MAX_TILE],
}

impl<I: Isa, const P: usize> Tile<I, P> {
    /// With longer columns, the stores of two would overflow the store queue.
    const STRIPS: usize = if P <= 7 { MAX_TILE } else { 1 };

    #[inline(always)]
    unsafe fn row(&self, strip: usize, t: usize) -> Place<I> {
        // SAFETY: the array has room for every row.
        unsafe { self.registers.nth(strip * P + t) }
    }

    #[inline(always)]
    unsafe fn execute(&self, instruction: &Instruction, factors: &mut *const u64, frame: &Frame) {
        macro_rules! jump {
            ($($code:literal)*) => {{
                const { assert!([$($code),*].len() == Action::Output as usize + 1) };
                match instruction.code {
                    $($code if const { Self::has($code) } => {
                        self.run::<$code>(instruction, factors, frame)
                    })*
                    _ => core::hint::unreachable_unchecked(),
                }
            }};
        }
        // SAFETY: the caller vouches for the instruction, whose n is below p and no divisor's is 0.
        unsafe {
            jump!(
                0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31
                32 33 34 35 36 37 38 39 40 41 42 43 44 45 46 47 48 49 50 51 52 53 54 55 56 57 58 59
                60 61 62 63 64 65 66 67 68 69 70 71 72 73 74
            )
        }
    }

    const fn has(code: u8) -> bool {
        code >= Action::Keep as u8
            || (((code % MAX_PRIME) as usize) < P && code != Action::Divide as u8)
    }

    /// Runs an instruction that has this code.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn run<const CODE: u8>(
        &self,
        instruction: &Instruction,
        factors: &mut *const u64,
        frame: &Frame,
    ) {
        let (n, column) = (usize::from(CODE % MAX_PRIME), instruction.column as usize);
        macro_rules! is {
            ($action:ident) => {
                const {
                    let n = if CODE < Action::Keep as u8 { CODE % MAX_PRIME } else { 0 };
                    CODE - n == Action::$action as u8
                }
            };
        }
        // SAFETY: the caller's duty is the same.
        unsafe {
            unrolled!(strip in 0..Self::STRIPS, short => {
                match () {
                    _ if is!(Load) => self.term::<{ Action::Load as u8 }>(strip, column, n),
                    _ if is!(Add) => self.term::<{ Action::Add as u8 }>(strip, column, n),
                    _ if is!(Subtract) => self.term::<{ Action::Subtract as u8 }>(strip, column, n),
                    _ if is!(Divide) => self.divide(strip, column, n),
                    _ if is!(Keep) => self.keep(strip, column),
                    _ if is!(Clear) => self.clear(strip),
                    _ if is!(Negate) => self.negate(strip),
                    _ if is!(AddProduct) => self.add_product(strip, column, *factors),
                    _ if is!(Input) => self.input(strip, frame.buffer(instruction.slot), frame),
                    _ if is!(AddOutput) => {
                        self.add_output(strip, frame.buffer(instruction.slot), frame.pitch)
                    }
                    _ => self.output(strip, frame.buffer(instruction.slot), frame),
                }
            });
            if is!(AddProduct) {
                *factors = factors.add(P - 1);
            }
        }
    }
}

/// Each method is one action on one strip. It needs what [`Kernel::run`] does, and `shift` below p.
#[allow(unsafe_op_in_unsafe_fn, reason = "each method is one loop under that contract")]
impl<I: Isa, const P: usize> Tile<I, P> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn term<const ACTION: u8>(&self, strip: usize, column: usize, shift: usize) {
        let column = Place::new(self.columns[strip].add(column));
        unrolled!(t in 0..P => {
            let (row, term) = (self.row(strip, t), column.offset((t + shift) % P * PACKET));
            if const { ACTION == Action::Load as u8 } {
                row.copy(term)
            } else if const { ACTION == Action::Add as u8 } {
                row.add(term)
            } else {
                row.sub(term)
            }
        });
    }

    #[inline(always)]
    unsafe fn divide(&self, strip: usize, column: usize, stride: usize) {
        let column = Place::new(self.columns[strip].add(column));
        divide::<I, P, true, false>(self.row(strip, 0), stride, self.temporary, column);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn keep(&self, strip: usize, column: usize) {
        let column = Place::new(self.columns[strip].add(column));
        unrolled!(t in 0..P => { column.offset(t * PACKET).copy(self.row(strip, t)) });
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn clear(&self, strip: usize) {
        unrolled!(t in 0..P => { self.row(strip, t).put(I::zero()) });
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn negate(&self, strip: usize) {
        self.temporary.put(I::zero());
        unrolled!(t in 0..P => { self.row(strip, t).difference(self.temporary, self.row(strip, t)) });
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn add_product(&self, strip: usize, column: usize, factors: *const u64) {
        let column = Place::<I>::new(self.columns[strip].add(column));
        for shift in 0..P - 1 {
            let factor = factors.add(shift).read();
            unrolled!(t in 0..P => {
                let from = (t + shift).min((t + shift).wrapping_sub(P));
                self.temporary.scaled(column.offset(from * PACKET), factor);
                self.row(strip, t).add(self.temporary);
            });
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn input(&self, strip: usize, input: *const u8, frame: &Frame) {
        let (input, hidden) = (Place::new(input.add(self.offsets[strip])), self.temporary);
        if frame.lookahead != 0 {
            frame.prefetch::<I>(input.address(), P, self.offsets[strip]);
        }
        hidden.put(I::zero());
        unrolled!(t in 0..P - 1 => {
            self.row(strip, t).copy(input.offset(t * frame.pitch));
            hidden.sub(self.row(strip, t));
        });
        self.row(strip, P - 1).copy(hidden);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn add_output(&self, strip: usize, output: *const u8, pitch: usize) {
        let output = Place::new(output.add(self.offsets[strip]));
        unrolled!(t in 0..P - 1 => { self.row(strip, t).add(output.offset(t * pitch)) });
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn output(&self, strip: usize, output: *mut u8, frame: &Frame) {
        let (output, pitch) = (Place::new(output.add(self.offsets[strip])), frame.pitch);
        if const { I::BYTES == PACKET } && frame.stream {
            unrolled!(t in 0..P - 1 => { output.offset(t * PACKET).stream(self.row(strip, t)) });
        } else if pitch == PACKET {
            unrolled!(t in 0..P - 1 => { output.offset(t * PACKET).copy(self.row(strip, t)) });
        } else {
            unrolled!(n in 0..P - 1 => {
                output.offset((P - 2 - n) * pitch).copy(self.row(strip, P - 2 - n));
            });
        }
    }
}
