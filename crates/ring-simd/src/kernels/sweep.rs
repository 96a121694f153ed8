//! The grouped kernel for Σⱼ S^(i·j) xⱼ, where the sums are too large for the registers.
//!
//! A block goes through the groups of about four positions, highest first, and the sums wait in
//! L1 in between. Groups are small because their windows grow with them, and because shards that
//! start alike within a page share L1 sets. For that reason too the first group runs a block ahead of the
//! others, up to p = 13: they would evict what the CPU has prefetched for it.
#![allow(clippy::needless_range_loop, reason = "the indices are register names")]

use core::hint::black_box;
use core::marker::PhantomData;
use core::mem::MaybeUninit;

use super::place::Place;
use super::power_sums::{Demand, MAX_POWERS, POWERS, PowerSums};
use super::window::{Between, COLUMNS, Count, FIRST, MIDDLE, OUTPUTS, STREAMS, Window};
use super::{Entry, Frame, Kernel, PACKET, Slot, Strip, ZEROS, row_bytes, unrolled};
use crate::vector::Isa;

/// The kernel, where it beats a single pass. Only those that a prime's usual codes need are built,
/// which keeps the build short.
pub(super) fn lookup<I: Isa>(demand: Demand) -> Option<Entry<PowerSums, Frame>> {
    type Two = Between<2, 2>;
    type Three = Between<3, 3>;
    type Four = Between<4, 4>;
    Some(match (demand.prime, demand.count) {
        (11, ..3) if const { I::REGISTERS < 32 } => I::enter::<Sweep<11, Two>>,
        (11, 3) if const { I::REGISTERS < 32 } => I::enter::<Sweep<11, Three>>,
        (11, 4) if const { I::REGISTERS < 32 } => I::enter::<Sweep<11, Four>>,
        _ if const { !I::IS_NATIVE } => return None,
        // A single pass skips absent inputs, but adds each present one to its spilled rows.
        (7, 3) if const { I::REGISTERS < 32 } && demand.inputs >= 6 => I::enter::<Sweep<7, Three>>,
        (13, ..3) if const { I::REGISTERS < 32 } => I::enter::<Sweep<13, Two>>,
        (13, 3) if const { I::REGISTERS < 32 } => I::enter::<Sweep<13, Three>>,
        (13, 4) if I::REGISTERS < 32 || demand.inputs >= 9 => I::enter::<Sweep<13, Four>>,
        (17, ..4) => I::enter::<Sweep<17, Between<2, 3>>>,
        (17, 4) => I::enter::<Sweep<17, Four>>,
        // Codes with five or more parities mostly have 14 to 17 shards.
        (17, ..=MAX_POWERS) => I::enter::<Sweep<17, Between<5, MAX_POWERS>>>,
        (19, ..=4) => I::enter::<Sweep<19, Between<2, 4>>>,
        (23, ..=4) => I::enter::<Sweep<23, Between<2, 4>>>,
        _ => return None,
    })
}

/// Enough for a sum of every block that is under way.
const WAITING_ROWS: usize = 24;

struct Sweep<const P: usize, C>(C);

impl<const P: usize, C: Count> Sweep<P, C> {
    /// How many blocks the first group is ahead. Longer columns lose more by a second set of sums.
    const LEAD: usize = if P <= 13 { 1 } else { 0 };
}

impl<const P: usize, C: Count> Kernel for Sweep<P, C> {
    type Op = PowerSums;
    type Data = Frame;

    #[inline(always)]
    unsafe fn run<I: Isa>(op: &PowerSums, frame: &Frame) {
        let mut waiting = MaybeUninit::<[[I::Packet; WAITING_ROWS]; POWERS]>::uninit();
        const { assert!((Self::LEAD + 1) * (P - 1) <= WAITING_ROWS) };
        let waiting = Place::new(black_box(waiting.as_mut_ptr()));
        // SAFETY: the op names the frame's slots and columns, and each block is the frame's.
        unsafe {
            let (mut sources, mut buffers, mut present) = ([waiting; P], [waiting; POWERS], 0u32);
            unrolled!(position in 0..P => {
                sources[position] = Place::new(frame.buffer(op.sources[position]));
                present |= u32::from(op.sources[position] != Slot::ZEROS) << position;
            });
            for n in 0..POWERS {
                buffers[n] = Place::new(frame.buffer(op.buffers[n]));
            }
            let block = |number: usize, resumes| Block::<I, P, C> {
                op,
                frame,
                number,
                sources: &sources,
                buffers: &buffers,
                waiting: waiting.offset(number % (Self::LEAD + 1) * POWERS * (P - 1) * PACKET),
                resumes,
                count: PhantomData,
            };
            let mut resumes = false;
            for number in 0..frame.blocks + Self::LEAD {
                if number < frame.blocks {
                    resumes = block(number, false).run::<true>(present);
                }
                if number >= Self::LEAD {
                    block(number - Self::LEAD, resumes).run::<false>(present);
                }
            }
        }
    }
}

/// One block on its way through the groups.
struct Block<'a, I, const P: usize, C> {
    op: &'a PowerSums,
    frame: &'a Frame,
    number: usize,
    /// Where the frame's blocks start in the op's buffers.
    sources: &'a [Place<I>; P],
    buffers: &'a [Place<I>; POWERS],
    waiting: Place<I>,
    /// Whether a group has left sums waiting.
    resumes: bool,
    count: PhantomData<C>,
}

impl<I: Isa, const P: usize, C: Count> Block<'_, I, P, C> {
    /// Adds the first group or all the others, given a bit for each position that is present, and
    /// returns whether any sums are waiting. Needs what [`Kernel::run`] does.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn run<const IS_FIRST: bool>(mut self, present: u32) -> bool {
        let used = u32::BITS - present.leading_zeros();
        // Each group is a first position and a size, and runs if the positions in use end in a range.
        macro_rules! groups {
            ($($base:literal + $size:literal $role:ident $ends:pat,)* last $last:literal) => {{
                $(if const { ($role == FIRST) == IS_FIRST } && matches!(used, $ends) && present >> $base & ((1 << $size) - 1) != 0 {
                    self.add::<$base, $size, $role>();
                })*
                if const { IS_FIRST } {
                    return self.resumes;
                }
                if const { C::MOST > POWERS } || !self.op.are_stored {
                    self.add::<0, $last, COLUMNS>();
                } else if const { I::BYTES == PACKET } && self.frame.stream {
                    self.add::<0, $last, STREAMS>();
                } else {
                    self.add::<0, $last, OUTPUTS>();
                }
            }};
        }
        // SAFETY: the caller's duty is the same. For any `used`, the groups cover each position below
        // it once, and only the highest of them is `FIRST`.
        unsafe {
            // A small first group would store more than it loads.
            match () {
                _ if const { P == 7 } => groups!(3 + 3 FIRST 1..=6, 3 + 4 FIRST 7, last 3),
                _ if const { P == 11 } => groups!(
                    6 + 4 FIRST 9..=10, 6 + 5 FIRST 11, 3 + 3 MIDDLE 9.., 3 + 5 FIRST 1..=8, last 3
                ),
                _ if const { P == 13 } => groups!(
                    8 + 4 FIRST 1..=12, 8 + 5 FIRST 13, 4 + 4 MIDDLE _, last 4
                ),
                _ if const { P == 17 && C::MOST <= POWERS } => groups!(
                    12 + 4 FIRST 1..=16, 12 + 5 FIRST 17, 8 + 4 MIDDLE _, 4 + 4 MIDDLE _, last 4
                ),
                _ if const { P == 17 } => groups!(
                    12 + 4 FIRST 1..=16, 12 + 5 FIRST 17, 8 + 4 MIDDLE 11.., 8 + 2 FIRST 1..=10,
                    4 + 4 MIDDLE 9.., 4 + 4 FIRST 1..=8, last 4
                ),
                _ if const { P == 19 } => groups!(
                    16 + 3 FIRST _, 12 + 4 MIDDLE _, 8 + 4 MIDDLE _, 4 + 4 MIDDLE _, last 4
                ),
                _ if const { P == 23 } => groups!(
                    20 + 3 FIRST _, 16 + 4 MIDDLE _, 12 + 4 MIDDLE _, 8 + 4 MIDDLE _,
                    4 + 4 MIDDLE _, last 4
                ),
                _ => unreachable!("no other prime has a sweep"),
            }
        }
        self.resumes
    }

    /// Adds the `G` positions from `BASE` on. Needs what [`Kernel::run`] does.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn add<const BASE: usize, const G: usize, const ROLE: u8>(&mut self) {
        let mut held = MaybeUninit::<[[I; P]; G]>::uninit();
        let mut sum = MaybeUninit::<[I; 1 + POWERS]>::uninit();
        let (frame, strips) = (self.frame, PACKET / I::BYTES);
        for across in frame.strips::<I>().0..strips {
            let strip = frame.strip::<I, P>(self.number * strips + across);
            // SAFETY: the strip lies in the block, and the op has the places that its role uses.
            unsafe {
                let mut window = Window::<I, P, BASE, G, ROLE, C> {
                    sources: [self.waiting; G],
                    before: [self.waiting; POWERS],
                    less: [self.waiting; POWERS],
                    to: [self.waiting; POWERS],
                    held: Place::new(held.as_mut_ptr()),
                    sum: Place::new(sum.as_mut_ptr()),
                    powers: self.op.count,
                    count: PhantomData,
                };
                unrolled!(member in 0..G, short => {
                    window.sources[member] = self.sources[BASE + member].offset(strip.at);
                });
                unrolled!(power in 0..POWERS, short => {
                    window.less[power % POWERS] = self.buffers[power % POWERS].offset(strip.at);
                    window.before[power % POWERS] = self.before(power, strip);
                    window.to[power % POWERS] = self.target::<ROLE>(power, strip);
                });
                window.slide::<0>(frame, strip.at);
                if const { C::MOST > POWERS } {
                    unrolled!(n in 0..POWERS, short => {
                        window.before[n % POWERS] = self.before(POWERS + n, strip);
                        window.to[n % POWERS] = self.target::<ROLE>(POWERS + n, strip);
                    });
                    window.slide::<POWERS>(frame, strip.at);
                }
                unrolled!(power in 0..C::MOST => {
                    if const { ROLE == COLUMNS && !Window::<I, P, BASE, G, ROLE, C>::COMPLETES }
                        && (power < C::FEWEST || power < self.op.count)
                    {
                        complete::<I, P>(self.target::<ROLE>(power, strip).address());
                    }
                });
            }
        }
        self.resumes = true;
    }

    /// Where a group finds a strip of a sum so far.
    #[inline(always)]
    fn before(&self, power: usize, strip: Strip) -> Place<I> {
        if const { C::MOST > POWERS } && self.resumes {
            return self.target::<MIDDLE>(power, strip);
        }
        // One start for all the sums saves the registers for their addresses.
        let start = if self.resumes { self.waiting } else { Place::new(&ZEROS) };
        Place::new(start.address().wrapping_add(power * (P - 1) * PACKET + strip.at % PACKET))
    }

    /// Where a group leaves a strip of a sum.
    #[inline(always)]
    fn target<const ROLE: u8>(&self, power: usize, strip: Strip) -> Place<I> {
        let (start, offset) = match ROLE {
            FIRST | MIDDLE if const { C::MOST <= POWERS } => {
                (self.waiting.address(), power * (P - 1) * PACKET + strip.at % PACKET)
            }
            FIRST | MIDDLE | COLUMNS => (strip.columns, self.op.columns[power] as usize),
            _ => (self.buffers[power % POWERS].address(), strip.at),
        };
        Place::new(start.wrapping_add(offset))
    }
}

/// Sets row p - 1 of a column from the others.
#[inline(always)]
unsafe fn complete<I: Isa, const P: usize>(column: *mut u8) {
    let row = const { row_bytes::<I>(P) };
    // SAFETY: the caller gives a column whose stored rows are set.
    unsafe {
        let mut hidden = I::zero();
        for t in 0..P - 1 {
            hidden = hidden.sub(I::load(column.add(t * row)));
        }
        hidden.store(column.add((P - 1) * row));
    }
}
