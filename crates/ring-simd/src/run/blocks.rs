//! Runs steps over the three parts of a range: whole blocks, a narrow block and the last bytes.
//!
//! A narrow row is read and written as the vector that ends with it. That spoils the bytes before
//! the row, so rows are written last first, and the narrow block goes before the whole ones.

use alloc::{boxed::Box, vec::Vec};

use ring_core::{Layout, Parts};
use ring_gen::Kernel;
use ring_gen::frame::PACKET;

use super::gather::Shape;
use super::last_bytes::LastBytes;
use super::passes::{Job, NONE_WAITING, Queue};
use super::{large, staging};
use crate::frame::{Frame, Pass};
use crate::kernels::Kernels;
use crate::link::Linked;
use crate::lower::lower;
use crate::ops::{Kind, Ops, Setting};
use crate::scratch::Scratch;
use crate::select::Rows;
use crate::slot::{Counts, Outputs};
use crate::steps::{Action, Steps};

const HALF: usize = PACKET / 2;

/// The ops for some blocks, if they are not those of the wider ones, and their words.
#[derive(Debug)]
struct Variant(Option<Box<Ops>>, Linked);

#[derive(Debug)]
pub(crate) struct Blocks {
    ops: Ops,
    whole: Linked,
    /// For narrow blocks, if the ops for whole ones cannot take them.
    narrow: Option<Variant>,
    /// For those of at most half a packet, if that saves work.
    half: Option<Variant>,
    /// Whether the one kernel can take all whole blocks in one round.
    takes_all: bool,
    written: Outputs,
    /// The most scratch that any of them needs. Copies of the buffers follow it.
    scratch_bytes: usize,
    scratch: Scratch,
}

impl Blocks {
    pub(crate) fn new(
        kernels: Kernels,
        layout: Layout,
        counts: Counts,
        accumulate: bool,
        steps: &Steps,
        usual: Option<Parts>,
    ) -> Self {
        let (p, block) = (layout.prime(), (layout.prime() - 1) * PACKET);
        // Any of the variants can take any length, so for a known one the quickest is enough.
        let kernels = match usual {
            Some(Parts { blocks: 0, .. }) => kernels.half_width(),
            _ => kernels,
        };
        let setting = Setting { kernels, prime: p, counts, is_traced: false };
        let ops = lower(setting, steps, Rows::Whole);
        let whole = Linked::new(
            &ops,
            if usual.is_some_and(|parts| parts.blocks == 0) { HALF } else { PACKET },
        );
        let variant = |kernels, width| {
            let ops = Box::new(lower(Setting { kernels, ..setting }, steps, Rows::Any));
            let linked = Linked::new(&ops, width);
            Variant(Some(ops), linked)
        };
        let is_whole_only = matches!(ops.last, Kernel::Sweep { stores: true, .. });
        let narrow = (is_whole_only && !accumulate).then(|| variant(kernels, PACKET));
        // Lowering again would take longer than a few held kernels save.
        let is_quick =
            steps.list.iter().any(|step| matches!(step.action, Action::Sum { stride: Some(_) }))
                && matches!(ops.last, Kernel::Held { .. });
        let half = match kernels.half_width() {
            _ if accumulate || usual.is_some() || whole.width <= HALF => None,
            other if !other.is_same(kernels) => (!is_quick).then(|| variant(other, HALF)),
            _ => Some(Variant(
                None,
                Linked::new(
                    narrow.as_ref().and_then(|narrow| narrow.0.as_deref()).unwrap_or(&ops),
                    HALF,
                ),
            )),
        };

        // Such a kernel would run past the end of the zeros.
        let takes_all = kernels.target().vector_bytes() == PACKET
            && matches!(ops.last, Kernel::Sweep { resumes: false, stores: true, .. })
            && !ops.has(Kind::Zeros);
        let written = steps.outputs();
        let others = narrow.iter().chain(&half).map(|variant| variant.1.scratch_bytes);
        let scratch_bytes = others.fold(whole.scratch_bytes, usize::max);
        let copies = staging::padded_bytes(counts.total(), block + layout.column_bytes());
        let room = copies
            .max(Self::regrouped_bytes(counts, block))
            .max(large::room_bytes(counts.outputs, block));
        Self {
            ops,
            whole,
            narrow,
            half,
            takes_all,
            written,
            scratch_bytes,
            scratch: Scratch::new(scratch_bytes + room),
        }
    }

    fn regrouped_bytes(counts: Counts, block: usize) -> usize {
        counts.total() * staging::regrouped_blocks(counts.total(), block) * block
    }

    /// The step and the kernel of each op for a whole block.
    pub(crate) fn trace(&self, counts: Counts, steps: &Steps) -> Vec<(usize, Kernel)> {
        let setting =
            Setting { kernels: self.ops.kernels, prime: self.ops.prime, counts, is_traced: true };
        lower(setting, steps, Rows::Whole).trace.unwrap_or_default()
    }

    /// The code for a narrow block. Halves of a row need no room before it, which spares a copy.
    #[inline]
    fn for_narrow(&self, parts: &Parts) -> &Linked {
        let half = self.half.as_ref().filter(|_| parts.narrow_packet <= HALF || parts.blocks == 0);
        half.or(self.narrow.as_ref()).map_or(&self.whole, |variant| &variant.1)
    }

    /// # Safety
    ///
    /// The job's frame must have the program's buffers, and own its range of them.
    #[inline]
    pub(crate) unsafe fn run(&self, job: &mut Job<'_>, last_bytes: Option<&LastBytes>) {
        let (parts, len, start) =
            (job.layout.parts(job.range.len()), job.range.len(), job.range.start);
        let narrow = self.for_narrow(&parts);
        let reach = if parts.narrow_packet == 0 {
            0
        } else {
            narrow.width.saturating_sub(parts.narrow_packet)
        };
        let has_room = reach <= parts.narrow_start
            && last_bytes
                .is_none_or(|bytes| bytes.reach(len - parts.tail_start) <= parts.tail_start);
        // Overlapping vectors would be added twice.
        let is_regular =
            job.layout.packet_bytes() == PACKET && !(job.accumulate && parts.narrow_packet > 0);
        // SAFETY: either the range has room for all that reaches back, or its copy has.
        unsafe {
            if !is_regular || job.total_bytes >= large::PREFETCHED {
                self.run_in_parts(job, last_bytes);
            } else if has_room {
                self.scratch.with(self.scratch_bytes, |scratch| {
                    self.in_place(job.frame, scratch, start, &parts, len, last_bytes)
                });
            } else {
                self.scratch.with(
                    self.scratch_bytes + staging::padded_bytes(job.counts.total(), len),
                    |scratch| {
                        let work = |frame: &mut Frame| {
                            self.in_place(frame, scratch, PACKET, &parts, len, last_bytes)
                        };
                        staging::padded(
                            job,
                            job.range.clone(),
                            scratch.add(self.scratch_bytes),
                            |n| self.written.has(n),
                            work,
                        );
                    },
                );
            }
        }
    }

    /// # Safety
    ///
    /// The frame must own `len` bytes from `start` with these parts and what reaches back from them,
    /// and the scratch must have its bytes.
    #[inline(always)]
    unsafe fn in_place(
        &self,
        frame: &mut Frame,
        scratch: *mut u8,
        start: usize,
        parts: &Parts,
        len: usize,
        last_bytes: Option<&LastBytes>,
    ) {
        debug_assert!(parts.tail_start <= len);
        debug_assert!(
            parts.narrow_packet == 0
                || self.for_narrow(parts).width <= start + parts.narrow_start + parts.narrow_packet
        );
        let mut waiting = NONE_WAITING;
        let (mut queue, width) =
            (Queue::new(frame, scratch, self.whole.kernels, &mut waiting), parts.narrow_packet);
        // SAFETY: the caller's duty is the same.
        unsafe {
            last_bytes
                .into_iter()
                .for_each(|bytes| bytes.queue(&mut queue, start + parts.tail_start..start + len));
            let (code, mut done) = (self.for_narrow(parts), 0);
            while done < width {
                done = width.min(done + code.width);
                queue.push(
                    code.kernels,
                    Pass::new(
                        &code.words,
                        start + parts.narrow_start + done - code.width,
                        0,
                        1,
                        width,
                    ),
                );
            }
            self.queue_whole(&mut queue, start, parts.blocks);
        }
        queue.flush();
    }

    /// # Safety
    ///
    /// The queue's frame must own these standard blocks, and its scratch must have its bytes.
    #[inline(always)]
    unsafe fn queue_whole(&self, queue: &mut Queue<'_>, start: usize, blocks: usize) {
        let (Linked { kernels, words, width, .. }, block) =
            (&self.whole, (self.ops.prime - 1) * PACKET);
        let pass = match blocks {
            0 => return,
            _ if self.takes_all => Pass::new(words, start, 0, 1, blocks * PACKET),
            _ => Pass::over_blocks(words, *width, start, block, blocks),
        };
        // SAFETY: the caller's duty is the same.
        unsafe { queue.push(*kernels, pass) };
    }

    /// Takes each part in its own way.
    ///
    /// # Safety
    ///
    /// As [`run`](Self::run).
    #[inline(never)]
    unsafe fn run_in_parts(&self, job: &mut Job<'_>, last_bytes: Option<&LastBytes>) {
        let (start, rows, packet, kernels) =
            (job.range.start, self.ops.prime - 1, job.layout.packet_bytes(), self.whole.kernels);
        let parts = job.layout.parts(job.range.len());
        let (last, counts) = (start + parts.tail_start..job.range.end, job.counts);
        let room = Self::regrouped_bytes(counts, rows * PACKET)
            .max(large::room_bytes(counts.outputs, rows * PACKET));
        let room = room.max(staging::padded_bytes(counts.total(), last.len()));
        // SAFETY: each part lies in the range, and what cannot go in place has room after the scratch.
        self.scratch.with(self.scratch_bytes + room, |scratch| unsafe {
            let room = scratch.add(self.scratch_bytes);
            let whole = |frame: &mut Frame, start, blocks| {
                let mut waiting = NONE_WAITING;
                let mut queue = Queue::new(frame, scratch, kernels, &mut waiting);
                self.queue_whole(&mut queue, start, blocks);
                queue.flush();
            };
            if let Some(bytes) = last_bytes.filter(|bytes| bytes.has_kernel() && !last.is_empty()) {
                staging::padded(
                    job,
                    last.clone(),
                    room,
                    |_| true,
                    |frame| {
                        let mut waiting = NONE_WAITING;
                        let mut queue = Queue::new(frame, scratch, kernels, &mut waiting);
                        bytes.queue(&mut queue, PACKET..PACKET + last.len());
                        queue.flush();
                    },
                );
            }
            let narrow = (
                start + parts.narrow_start,
                usize::from(parts.narrow_packet > 0),
                parts.narrow_packet,
            );
            for (start, blocks, packet) in
                [narrow, (start, parts.blocks, packet)].into_iter().filter(|part| part.1 > 0)
            {
                if packet != PACKET {
                    let (part, work) = (
                        (start, blocks, Shape { rows, packet }),
                        &mut |frame: &mut Frame, blocks| whole(frame, 0, blocks),
                    );
                    staging::regrouped(job, kernels, part, room, &|n| self.written.has(n), work);
                    continue;
                }
                let may_stream =
                    !job.accumulate && (0..counts.outputs).all(|n| self.written.has(n));
                let is_large =
                    job.total_bytes >= large::PREFETCHED && job.layout.packet_bytes() == PACKET;
                if !is_large
                    || !large::run(job, &self.ops, &self.whole, blocks, may_stream, scratch)
                {
                    whole(job.frame, start, blocks);
                }
            }
        });
    }
}
