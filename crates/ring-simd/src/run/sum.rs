//! A plain sum of buffers, which is the same in every layout because nothing is shifted.

use core::ops::Range;

use ring_gen::Kernel;
use ring_gen::frame::PACKET;

use super::last_bytes::LastBytes;
use super::passes::{Job, NONE_WAITING, Queue};
use super::staging;
use crate::frame::{Frame, Pass};
use crate::kernels::Kernels;
use crate::scratch::Scratch;
use crate::slot::{Counts, Slot};
use crate::words::Words;

/// With no arithmetic to hide prefetches behind, they pay only from this size of all buffers on.
const PREFETCHED: usize = 16 << 20;
/// The one output displaces little, so it stays in the caches until they are surely too small.
const STREAMED: usize = 30 << 20;
const LOOKAHEAD: u64 = 1024;

#[derive(Debug)]
pub(crate) struct Sum {
    kernels: Kernels,
    /// The kernel for one vector, which the longer ones follow.
    shortest: usize,
    /// The op but for its kernel, and the `Next` after it.
    ops: [u64; 6],
    scratch: Scratch,
}

impl Sum {
    pub(crate) fn new(
        kernels: Kernels,
        counts: Counts,
        subtracted: usize,
        accumulate: bool,
        column_bytes: usize,
    ) -> Self {
        // The output follows the inputs in the frame, so accumulating only adds one more.
        let added = counts.inputs - subtracted + usize::from(accumulate);
        let ops = [
            0,
            0,
            subtracted as u64,
            added as u64,
            counts.operand(Slot::Output(0)),
            kernels.word_of(Kernel::Next),
        ];
        let shortest =
            kernels.find(Kernel::Flat { vectors: 1, streams: false }).unwrap_or_default();
        Self {
            kernels,
            shortest,
            ops,
            scratch: Scratch::new(staging::padded_bytes(counts.total(), PACKET + column_bytes)),
        }
    }

    pub(crate) fn kernel(&self) -> Kernel {
        Kernel::Flat { vectors: self.kernels.target().flat_vectors() as u8, streams: false }
    }

    #[inline(always)]
    fn ops(&self, vectors: usize) -> [u64; 6] {
        let mut ops = self.ops;
        ops[0] = self.kernels.word(self.shortest + vectors - 1);
        ops
    }

    /// # Safety
    ///
    /// The job's frame must have the program's buffers, and own its range of them.
    #[inline]
    pub(crate) unsafe fn run(&self, job: &mut Job<'_>, last_bytes: Option<&LastBytes>) {
        let (vector, Range { mut start, end }) =
            (self.kernels.target().vector_bytes(), job.range.clone());
        let last = last_bytes.map_or(0, |_| job.range.len() % job.layout.column_bytes());
        if job.total_bytes >= PREFETCHED && !job.accumulate {
            // SAFETY: the caller's duty is the same.
            start = unsafe { self.run_large(job, end - last) };
        }
        // Overwriting, it is quicker to sum the last bytes too, and to sum some bytes twice.
        let (summed, in_place) = match job.accumulate {
            true => (end - last, end - last - (end - last - start) % vector),
            false => (end & !(job.layout.lane().bytes() - 1), end),
        };
        let reach = last_bytes.map_or(0, |bytes| bytes.reach(last));
        // SAFETY: what goes in place stays within the range, and copies have a packet before them.
        unsafe {
            if in_place == end
                && job.range.start + vector <= summed
                && job.range.start + reach + last <= end
            {
                return self.sum(
                    job.frame,
                    job.range.start,
                    start..summed,
                    last_bytes,
                    end - last..end,
                );
            }
            let rest = if job.accumulate { in_place } else { start };
            self.sum(job.frame, start, start..rest, None, 0..0);
            let moved = |at: usize| at - rest + PACKET;
            self.scratch.with(staging::padded_bytes(job.counts.total(), end - rest), |room| {
                let sum = |frame: &mut Frame| {
                    self.sum(
                        frame,
                        0,
                        PACKET..moved(summed),
                        last_bytes,
                        moved(end - last)..moved(end),
                    )
                };
                staging::padded(job, rest..end, room, |_| true, sum);
            });
        }
    }

    /// Covers `bytes` with vectors, the last of which may overlap others or reach back to `first`.
    ///
    /// # Safety
    ///
    /// The frame must own all bytes from `first` on that these and the last bytes reach.
    #[inline(always)]
    unsafe fn sum(
        &self,
        frame: &mut Frame,
        first: usize,
        bytes: Range<usize>,
        last_bytes: Option<&LastBytes>,
        last: Range<usize>,
    ) {
        let (vector, most) =
            (self.kernels.target().vector_bytes(), self.kernels.target().flat_vectors());
        let vectors = (bytes.len() + vector - 1) >> vector.ilog2();
        let (rounds, mut rest) = (bytes.len() >> (vector * most).ilog2(), vectors);
        rest -= rounds * most;
        // Without room to reach back, the last vector goes alone.
        let alone = usize::from(first + rest * vector > bytes.end);
        debug_assert!(bytes.is_empty() || first + vector <= bytes.end);
        let (whole, partial, single);
        let mut waiting = NONE_WAITING;
        let mut queue = Queue::new(frame, core::ptr::null_mut(), self.kernels, &mut waiting);
        // SAFETY: each pass ends within the bytes and starts at `first` or later. The ops outlive the queue.
        unsafe {
            if rounds > 0 {
                whole = self.ops(most);
                queue.push(self.kernels, Pass::new(&whole, bytes.start, 0, 1, rounds * PACKET));
            }
            if rest > alone {
                partial = self.ops(rest - alone);
                queue.push(
                    self.kernels,
                    Pass::new(
                        &partial,
                        if alone == 1 { bytes.start } else { bytes.end - rest * vector },
                        0,
                        1,
                        PACKET,
                    ),
                );
            }
            if alone == 1 {
                single = self.ops(1);
                queue.push(self.kernels, Pass::new(&single, bytes.end - vector, 0, 1, PACKET));
            }
            last_bytes.into_iter().for_each(|product| product.queue(&mut queue, last.clone()));
        }
        queue.flush();
    }

    /// Overwrites most of the range up to `end` with prefetches, and returns where it stopped.
    ///
    /// # Safety
    ///
    /// As [`run`](Self::run).
    #[cold]
    #[inline(never)]
    unsafe fn run_large(&self, job: &mut Job<'_>, end: usize) -> usize {
        debug_assert!(job.range.start <= end && end <= job.range.end && !job.accumulate);
        let (kernels, target, mut start) = (self.kernels, self.kernels.target(), job.range.start);
        // A longer burst of prefetches would stall.
        let (most, mut words) = (target.flat_vectors() / 2, Words::<384>::new());
        let tile = most * target.vector_bytes();
        let Some(prefetch) = kernels.find(Kernel::Prefetch).filter(|_| end - start >= 3 * tile)
        else {
            return start;
        };
        // SAFETY: the frame has the output.
        let head =
            (unsafe { job.frame.start(job.counts.inputs) }.addr() + start).wrapping_neg() % PACKET;
        let may_stream =
            job.total_bytes >= STREAMED && head.is_multiple_of(job.layout.lane().bytes());
        let stream = kernels
            .find(Kernel::Flat { vectors: most as u8, streams: true })
            .filter(|_| may_stream);

        for n in 0..job.counts.inputs {
            words.extend([
                kernels.word(prefetch),
                0,
                (tile / PACKET / 2) as u64,
                job.counts.operand(Slot::Input(n as u8)),
                LOOKAHEAD,
            ]);
        }
        let (first, mut ops) = (self.ops(most), self.ops(most));
        ops[0] = stream.map_or(ops[0], |stream| kernels.word(stream));
        words.extend(ops);
        let mut waiting = NONE_WAITING;
        let mut queue = Queue::new(job.frame, core::ptr::null_mut(), kernels, &mut waiting);
        let fence =
            stream.map(|_| [kernels.word_of(Kernel::Fence), 0, kernels.word_of(Kernel::Next)]);
        // SAFETY: the tiles lie before `end`, and streamed ones start at a whole packet of the output.
        unsafe {
            if stream.is_some() {
                queue.push(kernels, Pass::new(&first, start, 0, 1, PACKET));
                start += head;
            }
            let rounds = (end - start) / tile;
            queue
                .push(kernels, Pass::new(words.get().unwrap_or(&ops), start, tile, rounds, PACKET));
            fence.iter().for_each(|fence| queue.push(kernels, Pass::new(fence, 0, 0, 1, 0)));
            queue.flush();
            start + rounds * tile
        }
    }
}
