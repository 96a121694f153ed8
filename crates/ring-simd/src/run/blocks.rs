//! Runs steps over the three parts of a range: whole blocks, a narrow block and the last bytes.
//!
//! Without masks, a row under a vector is read and written as the vector that ends with it. That spoils
//! the bytes before the row, so rows are written last first, and so are the parts.

use alloc::boxed::Box;

use ring_gen::frame::PACKET;

use super::gather::{self, Shape};
use super::last_bytes::LastBytes;
use super::passes::{Course, Job, NONE_WAITING, Queue};
use super::scratch::Scratch;
use crate::kernels::Kernels;
use crate::link::Routine;
use crate::lower::lower;
use crate::select::{self, MAX_BLOCK_IN_PLACE, Method, Methods, Setting, Sweeps, Traffic};
use crate::steps::{Signature, Steps};

/// The routines of [`Methods`].
#[derive(Debug)]
pub(super) struct Blocks {
    whole: Routine,
    narrow: Option<Box<Routine>>,
    pub(super) streaming: Option<Box<Routine>>,
    /// Whether the one kernel for whole blocks goes on from each to the next.
    loops: bool,
}

impl Blocks {
    #[inline(always)]
    pub(super) fn new(setting: Setting, steps: &Steps) -> Self {
        let Methods { whole, narrow, streaming } = setting.methods(steps);
        let loops = matches!(
            whole,
            Method::Mend(_)
                | Method::Update(_)
                | Method::Sweeps(Sweeps { stores: true, others: 0, .. })
        );
        let boxed = |method| Box::new(lower(setting, steps, method, None));
        let (narrow, streaming) = (narrow.map(boxed), streaming.map(boxed));
        Self { whole: lower(setting, steps, whole, None), narrow, streaming, loops }
    }

    #[inline(always)]
    fn routines(&self) -> impl Iterator<Item = &Routine> {
        [Some(&self.whole), self.narrow.as_deref(), self.streaming.as_deref()].into_iter().flatten()
    }

    /// Any copies of regrouped blocks, and after those what the routines need.
    #[inline(always)]
    pub(super) fn scratch_bytes(&self, signature: &Signature) -> usize {
        let room =
            if select::regroups(signature.layout) { gather::room_bytes(signature) } else { 0 };
        room + self.routines().map(Routine::scratch_bytes).fold(0, usize::max)
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.routines().map(|it| size_of_val(it) + it.heap_bytes()).sum()
    }

    /// # Safety
    ///
    /// The job must be as its type says, for the program of these routines.
    #[inline(always)]
    pub(super) unsafe fn run(
        &self,
        job: &mut Job<'_>,
        kernels: Kernels,
        last_bytes: &LastBytes,
        scratch: &mut Scratch,
    ) {
        let (layout, start, parts, last) =
            (job.signature.layout, job.range.start, job.parts, job.last_bytes());
        let (rows, packet, mut waiting) = (layout.prime() - 1, layout.packet_bytes(), NONE_WAITING);
        let whole = self.streaming.as_deref().filter(|_| job.traffic == Traffic::Streamed);
        let (whole, any) =
            (whole.unwrap_or(&self.whole), self.narrow.as_deref().unwrap_or(&self.whole));
        let mut queue = job.queue(kernels, scratch, &mut waiting);
        // SAFETY: the routines are for the job's buffers and prime, and so for copies of their blocks.
        unsafe {
            last_bytes.queue(&mut queue, last);
            if packet != PACKET && select::regroups(layout) {
                queue.flush();
                return self.run_regrouped(job, kernels, scratch);
            }
            if parts.narrow_packet > 0 {
                queue.push_rows(any, start + parts.narrow_start, rows, parts.narrow_packet);
            }
            if packet == PACKET {
                self.queue_whole(&mut queue, whole, start, rows * PACKET, parts.blocks);
            } else {
                let starts = (0..parts.blocks).map(|block| start + block * rows * packet);
                starts.for_each(|start| queue.push_rows(any, start, rows, packet));
            }
        }
        queue.flush();
    }

    /// # Safety
    ///
    /// As [`run`](Self::run).
    #[inline(never)]
    unsafe fn run_regrouped(&self, job: &Job<'_>, kernels: Kernels, scratch: &mut Scratch) {
        let (layout, start, parts) = (job.signature.layout, job.range.start, job.parts);
        let (rows, mut waiting) = (layout.prime() - 1, NONE_WAITING);
        let (room, scratch) = scratch.split_at_mut(gather::room_bytes(job.signature));
        // SAFETY: the job owns its blocks, and the routine is for standard ones of its prime.
        unsafe {
            let mut work = |frame: &mut _, blocks| {
                let (bounds, block) = (0..blocks * rows * PACKET, rows * PACKET);
                let mut queue = Queue::new(frame, bounds, kernels, scratch, &mut waiting);
                self.queue_whole(&mut queue, &self.whole, 0, block, blocks);
                queue.flush();
            };
            let narrow = (start + parts.narrow_start, 1, parts.narrow_packet);
            for (start, blocks, packet) in [narrow, (start, parts.blocks, layout.packet_bytes())] {
                if blocks.min(packet) > 0 {
                    Shape { rows, packet }.regroup(job, kernels, (start, blocks), room, &mut work);
                }
            }
        }
    }

    /// # Safety
    ///
    /// The routine must be one for whole blocks of this size, and the queue's frame own its bounds.
    #[inline(always)]
    unsafe fn queue_whole<'a>(
        &self,
        queue: &mut Queue<'a>,
        routine: &'a Routine,
        start: usize,
        block: usize,
        blocks: usize,
    ) {
        // The zeros for an absent input must last a round.
        let bits =
            if self.loops { MAX_BLOCK_IN_PLACE.ilog2() - 1 - (block - 1).ilog2() } else { 0 };
        let (most, strips) = (1 << bits, queue.kernels.target().strips());
        let (rounds, rest, step) = (blocks >> bits, blocks & (most - 1), most * block);
        let last = Course { turns: rest * strips, ..Course::at(start + rounds * step) };
        // SAFETY: the caller's duty is the same.
        unsafe {
            queue.push(routine, Course { start, step, rounds, turns: most * strips, ..last }, step);
            queue.push(routine, last, rest * block);
        }
    }
}
