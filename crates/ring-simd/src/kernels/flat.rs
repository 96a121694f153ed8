//! A plain sum of buffers, which is the same in every layout because nothing is shifted.

use core::mem::MaybeUninit;

use super::{Kernel, PACKET};
use crate::vector::{Isa, Pair, Vector, copy_short};

type Four<V> = Pair<Pair<V>>;

/// Bytes `start..end` of some buffers, all of which must be valid up to `end`.
pub(crate) struct Shards {
    pub(crate) inputs: *const [*const u8],
    pub(crate) outputs: *const [*mut u8],
    pub(crate) start: usize,
    pub(crate) end: usize,
    pub(crate) accumulate: bool,
    /// Write past the caches. Needs an output that is aligned to its lane.
    pub(crate) stream: bool,
    pub(crate) lookahead: usize,
}

/// The one output is the inputs from `subtracted` on, less those before. The range is whole lanes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sum {
    pub(crate) subtracted: usize,
}

impl Kernel for Sum {
    type Op = Self;
    type Data = Shards;

    #[inline(always)]
    unsafe fn run<I: Isa>(op: &Self, shards: &Shards) {
        // SAFETY: `Shards` vouches for the range, and each step below stays inside it.
        unsafe {
            let (minus, plus) = (*shards.inputs).split_at(op.subtracted);
            let sum =
                Terms { minus, plus, output: (*shards.outputs)[0], accumulate: shards.accumulate };
            let (mut at, end, lookahead) = (shards.start, shards.end, shards.lookahead);
            if shards.stream {
                let head = (sum.output.add(at).addr().wrapping_neg() % PACKET).min(end - at);
                sum.short::<I>(at, head);
                at += head;
                let mut line = MaybeUninit::<[u8; 2 * PACKET]>::uninit();
                let line = line.as_mut_ptr().cast::<u8>();
                while at + 2 * PACKET <= end {
                    sum.at::<I, Pair<I::Packet>>(at, lookahead).store(line);
                    for offset in (0..2 * PACKET).step_by(I::BYTES) {
                        I::load(line.add(offset)).stream(sum.output.add(at + offset));
                    }
                    at += 2 * PACKET;
                }
                I::fence();
            }
            // Misaligned inputs fetch the line between two runs twice, so long runs come first.
            if const { I::BYTES == PACKET } {
                while at + 16 * PACKET <= end {
                    sum.at::<I, Four<Four<I>>>(at, lookahead).store(sum.output.add(at));
                    at += 16 * PACKET;
                }
            }
            if const { I::BYTES >= 32 } {
                while at + 4 * PACKET <= end {
                    sum.at::<I, Four<I::Packet>>(at, lookahead).store(sum.output.add(at));
                    at += 4 * PACKET;
                }
            }
            // Computing some bytes twice is quicker than a partial packet.
            let may_overlap = !shards.accumulate && end - shards.start >= PACKET;
            while at + PACKET <= end && !(may_overlap && I::BYTES >= 32) {
                sum.at::<I, I::Packet>(at, 0).store(sum.output.add(at));
                at += PACKET;
            }
            match (end - at).div_ceil(PACKET) {
                _ if !may_overlap => sum.short::<I>(at, end - at),
                0 => {}
                1 => sum.last::<I, 1>(at, end),
                2 => sum.last::<I, 2>(at, end),
                3 => sum.last::<I, 3>(at, end),
                _ => sum.last::<I, 4>(at, end),
            }
        }
    }
}

struct Terms<'a> {
    minus: &'a [*const u8],
    plus: &'a [*const u8],
    output: *mut u8,
    accumulate: bool,
}

impl Terms<'_> {
    #[inline(always)]
    unsafe fn at<I: Isa, V: Vector>(&self, at: usize, lookahead: usize) -> V {
        #[inline(always)]
        unsafe fn load<I: Isa, V: Vector>(from: *const u8, lookahead: usize) -> V {
            // SAFETY: the caller gives a whole vector; a prefetch may point anywhere.
            unsafe {
                if lookahead != 0 {
                    for line in 0..V::BYTES / PACKET {
                        I::prefetch(from.wrapping_add(lookahead + line * PACKET));
                    }
                }
                V::load(from)
            }
        }
        // SAFETY: the caller gives an offset with a whole vector after it in every buffer.
        unsafe {
            let mut sum = if self.accumulate { V::load(self.output.add(at)) } else { V::zero() };
            for input in self.minus {
                sum = sum.sub(load::<I, V>(input.add(at), lookahead));
            }
            for input in self.plus {
                sum = sum.add(load::<I, V>(input.add(at), lookahead));
            }
            sum
        }
    }

    /// Overwrites the last `N` packets before `end` in one pass. All but the last start from `at`.
    #[inline(always)]
    unsafe fn last<I: Isa, const N: usize>(&self, at: usize, end: usize) {
        let offset = |n: usize| if n + 1 < N { at + n * PACKET } else { end - PACKET };
        // SAFETY: the caller gives these packets in every buffer.
        unsafe {
            let mut sums = [I::Packet::zero(); N];
            for input in self.minus {
                for (n, sum) in sums.iter_mut().enumerate() {
                    *sum = sum.sub(I::Packet::load(input.add(offset(n))));
                }
            }
            for input in self.plus {
                for (n, sum) in sums.iter_mut().enumerate() {
                    *sum = sum.add(I::Packet::load(input.add(offset(n))));
                }
            }
            for (n, sum) in sums.into_iter().enumerate() {
                sum.store(self.output.add(offset(n)));
            }
        }
    }

    /// Sums and stores less than a packet.
    #[inline(always)]
    unsafe fn short<I: Isa>(&self, at: usize, len: usize) {
        #[inline(always)]
        unsafe fn load<I: Isa>(from: *const u8, len: usize) -> I::Packet {
            let mut packet = [0; PACKET];
            // SAFETY: the caller gives `len` bytes, which fit the packet.
            unsafe {
                copy_short(from, packet.as_mut_ptr(), len);
                I::Packet::load(packet.as_ptr())
            }
        }
        if len == 0 {
            return;
        }
        // SAFETY: the caller gives `len` bytes at `at` in every buffer.
        unsafe {
            let mut sum = if self.accumulate {
                load::<I>(self.output.add(at), len)
            } else {
                I::Packet::zero()
            };
            for input in self.minus {
                sum = sum.sub(load::<I>(input.add(at), len));
            }
            for input in self.plus {
                sum = sum.add(load::<I>(input.add(at), len));
            }
            let mut packet = [0; PACKET];
            sum.store(packet.as_mut_ptr());
            copy_short(packet.as_ptr(), self.output.add(at), len);
        }
    }
}
