//! Runs steps over the three parts of a range: whole blocks, a narrow block and the last bytes.
//!
//! Without masks, a row under a vector is read and written as the vector that ends with it. That spoils
//! the bytes before the row, so rows are written last first, and so are the parts.

use alloc::{boxed::Box, vec::Vec};

use ring_core::Layout;
use ring_gen::frame::PACKET;

use super::gather::Shape;
use super::last_bytes::LastBytes;
use super::passes::{Course, Job, NONE_WAITING, Queue};
use super::scratch::Scratch;
use super::{large, staging};
use crate::kernels::op::Key;
use crate::link::Routine;
use crate::lower::{Lowered, lower};
use crate::select::{self, Rows, Setting};
use crate::steps::{BufferSet, Steps};

#[derive(Debug)]
pub(super) struct Blocks {
    whole: Lowered,
    /// For rows of other widths, if the routine for whole ones cannot take them.
    narrow: Option<Box<Routine>>,
    pub(super) written: BufferSet,
    /// The most that either needs.
    scratch_bytes: usize,
}

impl Blocks {
    pub(super) fn new(setting: Setting, steps: &Steps) -> Self {
        let method = setting.method(steps, Rows::Whole);
        let whole = lower(setting, steps, method, false);
        let narrow = setting.needs_narrow_routine(method).then(|| {
            Box::new(lower(setting, steps, setting.method(steps, Rows::Any), false).routine)
        });
        let scratch_bytes =
            whole.routine.scratch_bytes().max(narrow.as_ref().map_or(0, |it| it.scratch_bytes()));
        Self { whole, narrow, written: steps.outputs(), scratch_bytes }
    }

    /// The step and the kernel of each op for a whole block.
    pub(super) fn trace(setting: Setting, steps: &Steps) -> Vec<(usize, Key)> {
        lower(setting, steps, setting.method(steps, Rows::Whole), true).trace.unwrap_or_default()
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let narrow = self.narrow.as_ref().map_or(0, |it| size_of::<Routine>() + it.heap_bytes());
        self.whole.routine.heap_bytes()
            + self.whole.first_reads.capacity() * size_of::<(u32, u8)>()
            + narrow
    }

    /// What the routines need, and after that any copies of blocks.
    #[inline(always)]
    pub(super) fn scratch_bytes(
        &self,
        setting: Setting,
        layout: Layout,
        total_bytes: usize,
    ) -> usize {
        let block = (setting.prime - 1) * PACKET;
        self.scratch_bytes
            + if select::regroups(layout) {
                staging::regrouped_bytes(setting.counts.total(), block)
            } else if select::is_large(setting.kernels, layout, total_bytes) {
                large::room_bytes(setting.counts.outputs, block)
            } else {
                0
            }
    }

    /// # Safety
    ///
    /// The job's frame must have the program's buffers, and own its range of them.
    #[inline(always)]
    pub(super) unsafe fn run(
        &self,
        job: &mut Job<'_>,
        last_bytes: &LastBytes,
        scratch: &mut Scratch,
    ) {
        let (kernels, start, parts, last) =
            (self.whole.routine.kernels(), job.range.start, job.parts, job.last_bytes());
        let (rows, mut waiting) = (job.layout.prime() - 1, NONE_WAITING);
        let is_usual = job.layout.packet_bytes() == PACKET
            && !select::is_large(kernels, job.layout, job.total_bytes);
        let regroups = !is_usual && select::regroups(job.layout);
        let mut queue = job.queue(kernels, scratch, &mut waiting);
        // SAFETY: the routines are for the job's buffers and prime.
        unsafe {
            last_bytes.queue(&mut queue, last);
            if parts.narrow_packet > 0 && !regroups {
                queue.push_rows(
                    self.for_any_rows(),
                    start + parts.narrow_start,
                    rows,
                    parts.narrow_packet,
                );
            }
            if is_usual {
                queue_whole(&mut queue, &self.whole, start, rows * PACKET, parts.blocks);
                return queue.flush();
            }
            queue.flush();
            self.run_unusual_blocks(job, scratch);
        }
    }

    #[inline(always)]
    fn for_any_rows(&self) -> &Routine {
        self.narrow.as_deref().unwrap_or(&self.whole.routine)
    }

    /// Whole blocks of large buffers or of another packet size, and a narrow one that is regrouped.
    ///
    /// # Safety
    ///
    /// As [`run`](Self::run).
    #[inline(never)]
    unsafe fn run_unusual_blocks(&self, job: &mut Job<'_>, scratch: &mut Scratch) {
        let (kernels, layout, start, blocks) =
            (self.whole.routine.kernels(), job.layout, job.range.start, job.parts.blocks);
        let (rows, mut waiting) = (layout.prime() - 1, NONE_WAITING);
        // SAFETY: the routines are for the job's buffers and prime, and so for copies of their blocks.
        unsafe {
            if layout.packet_bytes() == PACKET {
                let are_overwritten =
                    !job.accumulates && (0..job.counts.outputs).all(|n| self.written.has(n));
                large::run(job, &self.whole, are_overwritten, scratch);
            } else if select::regroups(layout) {
                let (scratch, room) = scratch.split_at_mut(self.scratch_bytes);
                let (narrow_start, width) =
                    (start + job.parts.narrow_start, job.parts.narrow_packet);
                for (start, blocks, packet) in
                    [(narrow_start, width.min(1), width), (start, blocks, layout.packet_bytes())]
                {
                    let part = (start, blocks, Shape { rows, packet: packet.max(1) });
                    staging::regrouped(
                        job,
                        kernels,
                        part,
                        room,
                        self.written,
                        &mut |frame, blocks| {
                            let mut queue = Queue::new(
                                frame,
                                0..blocks * rows * PACKET,
                                kernels,
                                scratch,
                                &mut waiting,
                            );
                            queue_whole(&mut queue, &self.whole, 0, rows * PACKET, blocks);
                            queue.flush();
                        },
                    );
                }
            } else {
                let mut queue = job.queue(kernels, scratch, &mut waiting);
                for start in (start..).step_by(layout.block_bytes()).take(blocks) {
                    queue.push_rows(self.for_any_rows(), start, rows, layout.packet_bytes());
                }
                queue.flush();
            }
        }
    }
}

/// # Safety
///
/// The routine must be for blocks of this size, and the queue's frame own its bounds.
#[inline(always)]
unsafe fn queue_whole<'a>(
    queue: &mut Queue<'a>,
    whole: &'a Lowered,
    start: usize,
    block: usize,
    blocks: usize,
) {
    let (course, extent) = match whole.loops_over_blocks {
        true => (Course { turns: blocks, ..Course::at(start) }, blocks * block),
        false => (Course::over_blocks(whole.routine.kernels(), start, block, blocks), block),
    };
    // SAFETY: the caller's duty is the same.
    unsafe { queue.push(&whole.routine, course, extent) };
}
