//! The grouped kernel for Σⱼ S^(i·j) xⱼ, where the sums are too large for the registers.
//!
//! A block goes through the groups of about four positions, highest first, and the sums wait on the
//! stack in between. Groups are small because their windows grow with them, and because shards that
//! start alike within a page share L1 sets.
#![allow(clippy::needless_range_loop, reason = "the indices are register names")]

use core::hint::black_box;
use core::marker::PhantomData;
use core::mem::MaybeUninit;

use super::place::Place;
use super::power_sums::{Demand, MAX_POWERS, POWERS, PowerSums};
use super::window::{Between, COLUMNS, Count, FIRST, MIDDLE, OUTPUTS, STREAMS, Window};
use super::{Entry, Frame, Kernel, PACKET, Slot, Strip, ZEROS, row_bytes, unrolled};
use crate::vector::Isa;

const GROUP: usize = 4;

/// Only the kernels that a prime's usual codes need are built, which keeps the build short.
pub(super) fn lookup<I: Isa>(demand: Demand) -> Option<Entry<PowerSums, Frame>> {
    type Few = Between<2, 3>;
    type Four = Between<4, 4>;
    Some(match (demand.prime, demand.count) {
        // With 32 registers a single pass serves these three.
        (11, ..4) if const { I::REGISTERS < 32 } => I::enter::<Sweep<11, 2, 3, Few>>,
        (11, 4) if const { I::REGISTERS < 32 } => I::enter::<Sweep<11, 2, 3, Four>>,
        _ if const { !I::IS_NATIVE } => return None,
        (13, ..4) if const { I::REGISTERS < 32 } => I::enter::<Sweep<13, 4, 5, Few>>,
        (13, 4) => I::enter::<Sweep<13, 4, 5, Four>>,
        (17, ..4) => I::enter::<Sweep<17, 4, 5, Few>>,
        (17, 4) => I::enter::<Sweep<17, 4, 5, Four>>,
        // Codes with five or more parities mostly have 14 to 17 shards.
        (17, ..=MAX_POWERS) => I::enter::<Sweep<17, 4, 5, Between<5, MAX_POWERS>>>,
        (19, ..=4) => I::enter::<Sweep<19, 3, 3, Between<2, 4>>>,
        (23, ..=4) => I::enter::<Sweep<23, 3, 3, Between<2, 4>>>,
        _ => return None,
    })
}

/// The highest group has the last `TOP` positions, or just the first `SHORT` of those.
struct Sweep<const P: usize, const SHORT: usize, const TOP: usize, C>(C);

impl<const P: usize, const SHORT: usize, const TOP: usize, C: Count> Kernel
    for Sweep<P, SHORT, TOP, C>
{
    type Op = PowerSums;
    type Data = Frame;

    #[inline(always)]
    unsafe fn run<I: Isa>(op: &PowerSums, frame: &Frame) {
        let mut few = MaybeUninit::<[[I::Packet; P]; POWERS]>::uninit();
        let mut many = MaybeUninit::<[[I::Packet; P]; MAX_POWERS]>::uninit();
        let waiting = if const { C::MOST > POWERS } {
            Place::new(many.as_mut_ptr())
        } else {
            Place::new(few.as_mut_ptr())
        };
        let waiting = black_box(waiting);
        // SAFETY: the op names the frame's slots and columns, and each block is the frame's. The
        // groups cover every position, and each but the first finds the sums waiting or zero.
        unsafe {
            let (mut sources, mut buffers, mut present) = ([waiting; P], [waiting; POWERS], 0u32);
            unrolled!(position in 0..P => {
                sources[position] = Place::new(frame.buffer(op.sources[position]));
                present |= u32::from(op.sources[position] != Slot::ZEROS) << position;
            });
            for n in 0..POWERS {
                buffers[n] = Place::new(frame.buffer(op.buffers[n]));
            }
            for number in 0..frame.blocks {
                let mut block = Block::<I, P, C> {
                    op,
                    frame,
                    number,
                    sources: &sources,
                    buffers: &buffers,
                    waiting,
                    before: Place::new(&ZEROS),
                    count: PhantomData,
                };
                macro_rules! groups {
                    ($($base:literal)*) => {$(
                        if const { $base + TOP == P } {
                            if const { SHORT < TOP } && present >> ($base + SHORT) == 0 {
                                if present >> $base != 0 {
                                    block.add::<$base, SHORT, FIRST>();
                                }
                            } else if present >> $base != 0 {
                                block.add::<$base, TOP, FIRST>();
                            }
                        } else if const { $base + TOP < P } && present >> $base & 0xF != 0 {
                            // These shard counts are too common to be padded with zeros.
                            if const { $base == 4 && (P == 11 || C::MOST > POWERS) } && present >> 8 == 0 {
                                block.add::<$base, GROUP, FIRST>();
                            } else if const { $base == 8 && C::MOST > POWERS } && present >> 10 == 0 {
                                block.add::<$base, 2, FIRST>();
                            } else {
                                block.add::<$base, GROUP, MIDDLE>();
                            }
                        }
                    )*};
                }
                groups!(20 16 12 8 4);
                if const { C::MOST > POWERS } || !op.are_stored {
                    block.add::<0, GROUP, COLUMNS>();
                } else if const { I::BYTES == PACKET } && frame.stream {
                    block.add::<0, GROUP, STREAMS>();
                } else {
                    block.add::<0, GROUP, OUTPUTS>();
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
    before: Place<I>,
    count: PhantomData<C>,
}

impl<I: Isa, const P: usize, C: Count> Block<'_, I, P, C> {
    /// Adds the `G` positions from `BASE` on. Needs what [`Kernel::run`] does.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn add<const BASE: usize, const G: usize, const ROLE: u8>(&mut self) {
        let mut held = MaybeUninit::<[[I; P]; G]>::uninit();
        let mut sum = MaybeUninit::<I>::uninit();
        let (frame, strips) = (self.frame, PACKET / I::BYTES);
        for across in frame.strips::<I>().0..strips {
            let strip = frame.strip::<I, P>(self.number * strips + across);
            // SAFETY: the strip lies in the block, and the op has the places that its role uses.
            unsafe {
                let mut window = Window::<I, P, BASE, G, ROLE, C> {
                    sources: [self.waiting; G],
                    before: self.before.nth(across),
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
                    window.to[power % POWERS] = self.target::<ROLE>(power, strip);
                });
                window.slide(frame, strip.at);
                unrolled!(power in 0..C::MOST => {
                    if power < C::FEWEST || power < self.op.count {
                        let to = self.target::<ROLE>(power, strip);
                        if power >= POWERS {
                            window.reread(power, to);
                        }
                        if const { ROLE == COLUMNS } {
                            complete::<I, P>(to.address());
                        }
                    }
                });
            }
        }
        self.before = self.waiting;
    }

    /// Where a group leaves a strip of a sum.
    #[inline(always)]
    fn target<const ROLE: u8>(&self, power: usize, strip: Strip) -> Place<I> {
        let (start, offset) = match ROLE {
            FIRST | MIDDLE => {
                (self.waiting.address(), power * (P - 1) * PACKET + strip.at % PACKET)
            }
            COLUMNS => (strip.columns, self.op.columns[power] as usize),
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
