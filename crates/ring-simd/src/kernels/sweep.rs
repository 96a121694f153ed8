//! The grouped kernel for Σⱼ S^(i·j) xⱼ, where the sums are too large for the registers.
//!
//! With the prime and the group size fixed at compile time, each output row is a straight run of
//! adds at constant offsets. The sum for i = 0 comes first and reads every row once; it also finds
//! the rows that are not stored, and keeps as many rows in registers as fit. Groups join by Horner's
//! rule. They are small because shards that start alike within a page share L1 sets.
#![allow(clippy::needless_range_loop, reason = "the indices are register names")]

use super::{Entry, Frame, Kernel, PACKET, Slot, single, unrolled};
use crate::vector::Isa;

/// Sweeps that end in outputs or subtract inputs have the powers i below this.
pub(crate) const FEW_POWERS: usize = 4;
/// The others can have the powers below this.
pub(crate) const POWERS: usize = 8;
/// The largest prime with sweeps.
pub(crate) const MAX_PRIME: usize = 23;

/// The sums of one group. Each array has an entry for each power.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SweepOp {
    /// The members of the group, lowest position first.
    pub(crate) sources: [Slot; single::MAX_PRIME],
    /// Bit i asks for power i. Power 0 always runs, because it finds the rows that are not stored.
    pub(crate) powers: u8,
    /// The column with the sum of the higher groups, for a kernel that resumes.
    pub(crate) previous: [u32; POWERS],
    /// The column to write. It may be the `previous` of power 0 or of a lower power.
    pub(crate) columns: [u32; POWERS],
    pub(crate) subtract: [Slot; FEW_POWERS],
    pub(crate) outputs: [Slot; FEW_POWERS],
}

impl SweepOp {
    #[inline(always)]
    pub(super) fn has_power(&self, power: usize) -> bool {
        self.powers >> power & 1 == 1
    }
}

/// The sums go to columns.
const COLUMNS: u8 = 0;
/// The sums, less an input each, go to columns.
const SUBTRACT: u8 = 1;
/// The sums go to outputs.
const OUTPUTS: u8 = 2;

pub(crate) type SweepEntry = Entry<SweepOp, Frame>;

/// The kernels for one group size.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Group {
    pub(crate) size: usize,
    /// The kernels into columns have the powers below this.
    pub(crate) powers: usize,
    /// The highest group, into columns.
    pub(crate) start: SweepEntry,
    /// A later group, into columns.
    pub(crate) resume: SweepEntry,
    /// A later group, less an input for each sum, into columns.
    pub(crate) subtract: SweepEntry,
    /// A later group, into outputs.
    pub(crate) output: SweepEntry,
}

/// The smaller and the larger group for a prime, if it has sweeps. The sizes differ by at most one.
pub(crate) type Lookup = fn(usize) -> Option<&'static [Group; 2]>;

/// Codes with five or more parities mostly have 14 to 17 shards.
const fn column_powers(prime: usize) -> usize {
    if prime == 17 { POWERS } else { FEW_POWERS }
}

/// Only the kernels that a prime's usual shard counts need are built, which keeps the build short.
pub(super) fn lookup<I: Isa>(prime: usize) -> Option<&'static [Group; 2]> {
    const fn group<I: Isa, const P: usize, const G: usize>() -> Group {
        Group {
            size: G,
            powers: column_powers(P),
            start: I::enter::<Sweep<P, G, false, COLUMNS>>,
            resume: I::enter::<Sweep<P, G, true, COLUMNS>>,
            subtract: I::enter::<Sweep<P, G, true, SUBTRACT>>,
            output: I::enter::<Sweep<P, G, true, OUTPUTS>>,
        }
    }
    Some(match prime {
        // With 32 registers a single pass serves this prime.
        11 if const { I::REGISTERS < 32 } => const { &[group::<I, 11, 4>(), group::<I, 11, 5>()] },
        _ if const { !I::IS_NATIVE } => return None,
        13 => const { &[group::<I, 13, 6>(); 2] },
        17 => const { &[group::<I, 17, 4>(), group::<I, 17, 5>()] },
        23 => const { &[group::<I, 23, 5>(); 2] },
        _ => return None,
    })
}

/// One vector's width of one block: its offset in the frame's buffers, and its columns.
#[derive(Clone, Copy)]
struct Strip {
    at: usize,
    columns: *mut u8,
}

struct Sweep<const P: usize, const G: usize, const RESUME: bool, const END: u8>;

impl<const P: usize, const G: usize, const RESUME: bool, const END: u8> Kernel
    for Sweep<P, G, RESUME, END>
{
    type Op = SweepOp;
    type Data = Frame;

    #[inline(always)]
    unsafe fn run<I: Isa>(op: &SweepOp, frame: &Frame) {
        // SAFETY: the op names the frame's slots and columns, and each strip lies within its blocks.
        unsafe {
            let mut sources = [core::ptr::null(); G];
            for member in 0..G {
                sources[member] = frame.buffer(op.sources[member]).cast_const();
            }
            for n in 0..frame.blocks * (PACKET / I::BYTES) {
                let (block, across) = (n / (PACKET / I::BYTES), n % (PACKET / I::BYTES) * I::BYTES);
                let strip = Strip {
                    at: block * (P - 1) * PACKET + across,
                    columns: frame.columns::<I>(block).wrapping_add(across),
                };
                let mut rows = Rows::<I, P, G, RESUME, END>::new(sources, strip);
                rows.sum::<0>(op, frame);
                rows.sum::<1>(op, frame);
                rows.sum::<2>(op, frame);
                rows.sum::<3>(op, frame);
                if const { END == COLUMNS && column_powers(P) > FEW_POWERS }
                    && op.powers >> FEW_POWERS != 0
                {
                    rows.sum::<4>(op, frame);
                    rows.sum::<5>(op, frame);
                    rows.sum::<6>(op, frame);
                    rows.sum::<7>(op, frame);
                }
            }
        }
    }
}

/// One strip of each member of a group.
struct Rows<I, const P: usize, const G: usize, const RESUME: bool, const END: u8> {
    strip: Strip,
    sources: [*const u8; G],
    /// The sum of each member's stored rows, which is minus its row p - 1.
    totals: [I; G],
    /// Only the entries that `is_held` names are ever used.
    held: [[I; P]; G],
}

impl<I: Isa, const P: usize, const G: usize, const RESUME: bool, const END: u8>
    Rows<I, P, G, RESUME, END>
{
    /// Whether a row stays in a register. The totals and a few temporaries take the others.
    #[inline(always)]
    const fn is_held(member: usize, row: usize) -> bool {
        member * (P - 1) + row < I::REGISTERS - G - 3 - (END == SUBTRACT) as usize
    }

    #[inline(always)]
    unsafe fn new(mut sources: [*const u8; G], strip: Strip) -> Self {
        for source in &mut sources {
            *source = source.wrapping_add(strip.at);
        }
        // SAFETY: the caller has the instruction set.
        let zero = unsafe { I::zero() };
        Self { strip, sources, totals: [zero; G], held: [[zero; P]; G] }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn sum<const POWER: usize>(&mut self, op: &SweepOp, frame: &Frame) {
        // Spread over the powers, the prefetches overlap the arithmetic and do not queue up.
        for member in 0..G {
            if member % FEW_POWERS == POWER {
                // SAFETY: the caller has the instruction set.
                unsafe { frame.prefetch::<I>(self.sources[member], P, self.strip.at) };
            }
        }
        if POWER != 0 && !op.has_power(POWER) {
            return;
        }
        let Strip { at, columns } = self.strip;
        let previous = columns.wrapping_add(op.previous[POWER] as usize);
        let column = columns.wrapping_add(op.columns[POWER] as usize);
        // SAFETY: the op has the places that this kind of kernel uses, and columns have p rows.
        unsafe {
            if const { END == COLUMNS } {
                unrolled!(t in 0..P => { self.row::<POWER>(t, previous).store(column.add(t * I::ROW)) });
            } else if const { END == OUTPUTS } {
                let output = frame.buffer(op.outputs[POWER % FEW_POWERS]).add(at);
                if const { I::BYTES == PACKET } && frame.stream {
                    unrolled!(t in 0..P - 1 => { self.row::<POWER>(t, previous).stream(output.add(t * PACKET)) });
                } else {
                    unrolled!(t in 0..P - 1 => { self.row::<POWER>(t, previous).store(output.add(t * PACKET)) });
                }
            } else {
                let (subtract, mut hidden) =
                    (frame.buffer(op.subtract[POWER % FEW_POWERS]).add(at), I::zero());
                frame.prefetch::<I>(subtract, P, at);
                unrolled!(t in 0..P - 1 => {
                    let row = self.row::<POWER>(t, previous).sub(I::load(subtract.add(t * PACKET)));
                    row.store(column.add(t * I::ROW));
                    hidden = hidden.sub(row).pinned();
                });
                hidden.store(column.add((P - 1) * I::ROW));
            }
        }
    }

    /// Row `t` of the sum. The rows of power 0 must be asked for first, in order.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn row<const POWER: usize>(&mut self, t: usize, previous: *const u8) -> I {
        // SAFETY: each source has p - 1 rows, and `previous` has p in a kernel that resumes.
        unsafe {
            let mut sum = I::zero();
            if RESUME {
                sum = I::load(previous.add((t + POWER * G) % P * I::ROW));
            }
            unrolled!(member in 0..G, short => {
                let row = (t + POWER * member) % P;
                sum = if row == P - 1 {
                    sum.sub(self.totals[member])
                } else if const { POWER == 0 } {
                    let value = I::load(self.sources[member].add(row * PACKET));
                    self.held[member][row] = value;
                    self.totals[member] = if t == 0 { value } else { self.totals[member].add(value).pinned() };
                    sum.add(value)
                } else {
                    sum.add(if Self::is_held(member, row) { self.held[member][row] } else { I::load(self.sources[member].add(row * PACKET)) })
                };
            });
            sum
        }
    }
}
