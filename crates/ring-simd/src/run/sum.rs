//! A plain sum of buffers, which is the same in every layout because nothing is shifted.

use alloc::vec::Vec;
use core::mem::MaybeUninit;

use ring_gen::frame::PACKET;

use super::large;
use super::last_bytes::LastBytes;
use super::passes::{Course, Job, NONE_WAITING};
use crate::kernels::Kernels;
use crate::kernels::op::{self, Count, Key, Op, Shard};
use crate::link::{Linker, Room, Routine, Words};
use crate::select::{self, Setting, SumTraffic};
use crate::steps::Slot;

/// The words of a routine of one sum.
const WORDS: usize = 7;

#[derive(Debug)]
pub(super) struct Sum {
    terms: Terms,
    /// For as many vectors at a time as a kernel can take.
    widest: Routine,
}

#[derive(Clone, Copy, Debug)]
struct Terms {
    subtracted: Count,
    added: Count,
    output: Shard,
}

impl Terms {
    #[inline(always)]
    fn flat(self, vectors: usize, streams: bool) -> op::Flat {
        let Self { subtracted, added, output } = self;
        op::Flat { subtracted, added, output, vectors: vectors as u8, streams }
    }
}

#[inline(always)]
fn alone<W: Words>(kernels: Kernels, words: W, op: impl Op) -> Routine<W> {
    let mut linker = Linker::new(kernels, words);
    linker.push(&op);
    linker.finish()
}

impl Sum {
    pub(super) fn new(
        Setting { kernels, counts, accumulates, .. }: Setting,
        subtracted: usize,
    ) -> Self {
        // The output follows the inputs in the frame, so accumulating only adds one more.
        let added = Count(counts.inputs - subtracted + usize::from(accumulates));
        let terms =
            Terms { subtracted: Count(subtracted), added, output: counts.shard(Slot::Output(0)) };
        let widest = terms.flat(kernels.target().flat_vectors(), false);
        Self { terms, widest: alone(kernels, Vec::with_capacity(WORDS), widest) }
    }

    pub(super) fn kernel(&self) -> Key {
        self.terms.flat(self.widest.kernels().target().flat_vectors(), false).key()
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.widest.heap_bytes()
    }

    /// # Safety
    ///
    /// The job's frame must have the program's buffers, and own its range of them.
    #[inline(always)]
    pub(super) unsafe fn run(&self, job: &mut Job<'_>, last_bytes: &LastBytes) {
        let (kernels, last, mut start) = (self.widest.kernels(), job.last_bytes(), job.range.start);
        let (vector, most, first) =
            (kernels.vector_bytes(), kernels.target().flat_vectors(), start);
        if let Some(traffic) =
            select::sum_traffic(kernels, job.total_bytes).filter(|_| !job.accumulates)
        {
            // SAFETY: the caller's duty is the same.
            start = unsafe { self.run_large(job, traffic) };
        }
        // Overwriting, it is quicker to sum the last bytes too, and to sum some bytes twice.
        let end =
            if job.accumulates { last.start } else { last.end & !(job.layout.lane().bytes() - 1) };
        let turns = (end - start) >> (vector * most).ilog2();
        let rest = start + turns * most * vector;
        let overlapped = (end - rest + vector - 1) & !(vector - 1);
        let (from, bytes) = match job.accumulates || first + overlapped > end {
            true => (rest, (end - rest) & !(vector - 1)),
            false => (end - overlapped, overlapped),
        };
        let (mut waiting, mut rooms) = (NONE_WAITING, [[MaybeUninit::uninit(); WORDS]; 2]);
        let ([room, other_room], Terms { subtracted, added, output }) = (&mut rooms, self.terms);
        let (narrower, masked);
        let mut queue = job.queue(kernels, &mut [], &mut waiting);
        // SAFETY: each kernel touches its vectors, or what its mask allows of one.
        unsafe {
            queue.push(&self.widest, Course { turns, ..Course::at(start) }, rest - start);
            if bytes > 0 {
                narrower = alone(
                    kernels,
                    Room::new(room),
                    self.terms.flat(bytes >> vector.ilog2(), false),
                );
                queue.push(&narrower, Course::at(from), bytes);
            }
            if from + bytes < end {
                masked = alone(
                    kernels,
                    Room::new(other_room),
                    op::FlatMasked { subtracted, added, output },
                );
                queue.push_rows(&masked, from + bytes, 1, end - from - bytes);
            }
            last_bytes.queue(&mut queue, last);
        }
        queue.flush();
    }

    /// Overwrites most of the range with prefetches, and returns where it stopped.
    ///
    /// # Safety
    ///
    /// As [`run`](Self::run).
    #[cold]
    #[inline(never)]
    unsafe fn run_large(
        &self,
        job: &mut Job<'_>,
        SumTraffic { vectors, lookahead, streams }: SumTraffic,
    ) -> usize {
        let (kernels, counts, mut start, end) =
            (self.widest.kernels(), job.counts, job.range.start, job.last_bytes().start);
        let (tile, mut room) = (vectors * kernels.vector_bytes(), [MaybeUninit::uninit(); 384]);
        let head = (job.frame.start(counts.inputs).addr() + start).wrapping_neg() % PACKET;
        let streams = streams && head.is_multiple_of(job.layout.lane().bytes());
        let mut linker = Linker::new(kernels, Room::new(&mut room));
        // With more inputs than that room allows, the CPU's own prefetching must do.
        for n in (0..counts.inputs).filter(|_| 4 * counts.inputs + WORDS <= 384) {
            let (pairs, shard) = (Count(tile / PACKET / 2), counts.shard(Slot::Input(n as u8)));
            linker.push(&op::Prefetch { pairs, shard, ahead: Count(lookahead) });
        }
        linker.push(&self.terms.flat(vectors, streams));
        let (fetching, mut waiting) = (linker.finish(), NONE_WAITING);
        if end - start < 3 * tile {
            return start;
        }
        let mut queue = job.queue(kernels, &mut [], &mut waiting);
        // SAFETY: each kernel touches its vectors, and streamed ones start at a whole packet of the output.
        unsafe {
            if streams {
                queue.push(&self.widest, Course::at(start), 2 * tile);
                start += head;
            }
            queue.push(
                &fetching,
                Course { step: tile, rounds: (end - start) / tile, ..Course::at(start) },
                tile,
            );
        }
        queue.flush();
        if streams {
            large::fence(job, kernels);
        }
        end - (end - start) % tile
    }
}
