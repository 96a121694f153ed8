//! Adds a few neighbouring inputs to the sums Σⱼ S^(i·j) xⱼ, a row of each sum at every step.
//!
//! For the powers i up to 3, the rows that a step needs of one input lie close together, so a window
//! of them slides through the registers and most are loaded once. Powers 4 to 7 slide over them again.

use core::marker::PhantomData;

use super::place::Place;
use super::power_sums::POWERS;
use super::{Frame, PACKET, row_bytes, unrolled};
use crate::vector::Isa;

/// How many powers a kernel makes. Each one in between costs a branch at every step.
pub(super) trait Count {
    const FEWEST: usize;
    const MOST: usize;
}

pub(super) struct Between<const FEWEST: usize, const MOST: usize>;

impl<const FEWEST: usize, const MOST: usize> Count for Between<FEWEST, MOST> {
    const FEWEST: usize = FEWEST;
    const MOST: usize = MOST;
}

/// The sums start from nothing.
pub(super) const FIRST: u8 = 0;
/// They start from those of the groups before.
pub(super) const MIDDLE: u8 = 1;
/// The same, for the group that writes outputs.
pub(super) const OUTPUTS: u8 = 2;
/// The same, but past the caches.
pub(super) const STREAMS: u8 = 3;
/// The same, for the group that writes the stored rows of columns. Each sum loses an input, unless
/// there are more than four.
pub(super) const COLUMNS: u8 = 4;

/// One strip of the `G` inputs from position `BASE` on, and of the sums.
///
/// At step u, power i takes row u + i·(member - centre) of each member, counted on past p.
pub(super) struct Window<I, const P: usize, const BASE: usize, const G: usize, const ROLE: u8, C> {
    pub(super) sources: [Place<I>; G],
    /// The stored rows of each sum so far.
    pub(super) before: [Place<I>; POWERS],
    pub(super) less: [Place<I>; POWERS],
    pub(super) to: [Place<I>; POWERS],
    /// p rows of each member, of which only its window is ever alive. The last is minus row p - 1.
    pub(super) held: Place<I>,
    /// Room for the row in hand, and then for row p - 1 of each sum.
    pub(super) sum: Place<I>,
    /// How many of the sums to make.
    pub(super) powers: usize,
    pub(super) count: PhantomData<C>,
}

/// Each method needs a CPU with `I`, and places as the fields describe them.
#[allow(unsafe_op_in_unsafe_fn, reason = "each method is one loop under that contract")]
impl<I: Isa, const P: usize, const BASE: usize, const G: usize, const ROLE: u8, C: Count>
    Window<I, P, BASE, G, ROLE, C>
{
    /// Many sums wait in their columns, and a few in plain blocks.
    const WAITING_ROW: usize = if C::MOST > POWERS { row_bytes::<I>(P) } else { PACKET };
    /// How many powers slide together, and one less.
    const SLIDING: usize = if C::MOST < POWERS { C::MOST } else { POWERS };
    const TOP: usize = Self::SLIDING - 1;
    /// A centre at the first member reads the least ahead, and one further in needs fewer registers.
    const CENTRE: usize = if I::REGISTERS >= 32 && G <= 4 { 0 } else { 1 };
    /// The members below this one have windows. The totals and a sum take the other registers.
    const WINDOWS: usize = {
        let (mut member, mut registers) = (0, G + 1);
        while member < G && registers + Self::span(member) < I::REGISTERS {
            registers += Self::span(member) + 1;
            member += 1;
        }
        member
    };

    /// Whether there are registers left to find row p - 1 of the columns on the way.
    pub(super) const COMPLETES: bool =
        ROLE == COLUMNS && C::MOST <= POWERS && (I::REGISTERS >= 32 || G <= 3);

    /// How far apart the rows of a member lie within a step.
    #[inline(always)]
    const fn span(member: usize) -> usize {
        Self::TOP * member.abs_diff(Self::CENTRE)
    }

    /// The furthest row of a member within a step, for the powers from `low` on.
    #[inline(always)]
    const fn lead(step: usize, member: usize, low: usize) -> usize {
        let power = if member < Self::CENTRE { low } else { low + Self::TOP };
        step + power * member - power * Self::CENTRE
    }

    /// Makes the sums from power `LOW` on. That of 0 must come first, because it finds the totals.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn slide<const LOW: usize>(&self, frame: &Frame, at: usize) {
        // From this step on, no member's rows start below 0.
        let first = Self::CENTRE * (LOW + Self::TOP);
        unrolled!(member in 0..G, short => { self.fill::<LOW>(member, Self::lead(first, member, LOW)) });
        unrolled!(n in 0..Self::SLIDING, short => {
            if const { Self::COMPLETES } {
                self.sum.nth(1 + n).put(I::zero());
            }
        });
        unrolled!(n in 0..P => {
            // Spread over the steps, the prefetches overlap the arithmetic and do not queue up.
            if LOW == 0 && n.is_multiple_of(P / G) && n / (P / G) < G && frame.lookahead != 0 {
                core::hint::cold_path();
                frame.prefetch::<I>(self.sources[n / (P / G) % G].address(), P, at);
                if const { ROLE == COLUMNS && C::MOST <= POWERS } {
                    frame.prefetch::<I>(self.less[n / (P / G) % POWERS].address(), P, at);
                }
            }
            self.step::<LOW>(first + n);
        });
        unrolled!(n in 0..Self::SLIDING, short => {
            if const { Self::COMPLETES } && (n < C::FEWEST || n < self.powers) {
                let hidden = self.to[n % POWERS].offset(const { (P - 1) * row_bytes::<I>(P) });
                hidden.copy(self.sum.nth(1 + n));
            }
        });
    }

    /// Reads the rows of a member before `lead` that its window or its total needs.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn fill<const LOW: usize>(&self, member: usize, lead: usize) {
        let count = if const { LOW == 0 } { lead } else { Self::span(member) };
        unrolled!(n in 0..Self::TOP * (G - 1) => {
            if n < count {
                self.read::<LOW>(member, lead - count + n);
            }
        });
    }

    /// The compiler drops the loads that nothing uses.
    #[inline(always)]
    unsafe fn read<const LOW: usize>(&self, member: usize, row: usize) {
        if row % P != P - 1 {
            let (held, total) =
                (self.held.nth(member * P + row % P), self.held.nth(member * P + P - 1));
            held.copy(self.sources[member].offset(row % P * PACKET));
            // No power shifts position 0, so its row p - 1 is never needed.
            if LOW == 0 && row < P && BASE + member > 0 {
                if row == 0 { total.copy(held) } else { total.add(held) }
            }
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn step<const LOW: usize>(&self, step: usize) {
        unrolled!(member in 0..G, short => { self.read::<LOW>(member, Self::lead(step, member, LOW)) });
        unrolled!(n in 0..Self::SLIDING, short => {
            if LOW + n >= C::FEWEST && LOW + n >= self.powers {
                return;
            }
            let t = (step + (LOW + n) * (P - BASE - Self::CENTRE)) % P;
            if t != P - 1 {
                self.sum(t, LOW + n, self.to[n % POWERS]);
            }
        });
    }

    /// Makes row `t` of a sum.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn sum(&self, t: usize, power: usize, to: Place<I>) {
        if const { ROLE != FIRST } {
            self.sum.copy(self.before[power % POWERS].offset(t * Self::WAITING_ROW));
        } else if (t + power * BASE) % P == P - 1 {
            self.sum.put(I::zero());
        }
        unrolled!(member in 0..G, short => {
            let row = (t + power * (BASE + member)) % P;
            let term = if member < Self::WINDOWS || row == P - 1 {
                self.held.nth(member * P + row)
            } else {
                self.sources[member].offset(row * PACKET)
            };
            if row == P - 1 {
                self.sum.sub(term)
            } else if const { ROLE == FIRST } && member == 0 {
                self.sum.copy(term)
            } else {
                self.sum.add(term)
            }
        });
        if const { ROLE == COLUMNS } {
            if const { C::MOST <= POWERS } {
                self.sum.sub(self.less[power].offset(t * PACKET));
            }
            to.offset(t * const { row_bytes::<I>(P) }).copy(self.sum);
            if const { Self::COMPLETES } {
                self.sum.nth(1 + power).sub(self.sum);
            }
        } else if const { ROLE == STREAMS } {
            to.offset(t * PACKET).stream(self.sum);
        } else if const { ROLE == OUTPUTS } {
            to.offset(t * PACKET).copy(self.sum);
        } else {
            to.offset(t * Self::WAITING_ROW).copy(self.sum);
        }
    }
}
