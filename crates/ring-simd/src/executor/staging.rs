//! Takes blocks through the ops by way of copies, for layouts that the kernels cannot take in place and
//! for outputs that they cannot write past the caches.

use core::mem::MaybeUninit;

use super::chunks::Run;
use crate::buffers::{Buffers, SLOTS};
use crate::kernels::shape::{INTERLEAVED, STANDARD};
use crate::kernels::transfer::{Ends, MAX_BLOCKS, Unit, Window};
use crate::kernels::{PACKET, Slot};
use crate::op::Op;

/// A run whose frame has a table of its own, so that a slot can mean a copy.
struct Staging<'a, 'b> {
    run: &'b mut Run<'a>,
    /// Has room for every slot.
    table: *mut *mut u8,
}

impl<'a> Run<'a> {
    #[inline(always)]
    fn with_staging(&mut self, work: impl FnOnce(Staging<'a, '_>)) {
        let mut table = [MaybeUninit::<*mut u8>::uninit(); SLOTS];
        let table = table.as_mut_ptr().cast::<*mut u8>();
        (self.frame.buffers, self.frame.offset) = (table, 0);
        work(Staging { run: self, table });
        (self.frame.buffers, self.frame.skip) = (self.buffers.table, 0);
    }

    /// Runs over `blocks` blocks of `packet`-byte rows from `start`. Wide packets are cut into
    /// standard ones, and narrow ones are laid side by side.
    #[inline(never)]
    pub(super) unsafe fn staged(&mut self, start: usize, blocks: usize, packet: usize) {
        let (rows, first, steps) = (self.frame.prime - 1, self.first, self.steps);
        let side_by_side = if blocks == 1 { 1 } else { (PACKET / packet).max(1) };
        let mut window =
            Window { units: [Unit::default(); MAX_BLOCKS], count: 0, rows, packet, first };
        if blocks == 1 && steps.can_skip {
            self.frame.skip = PACKET.saturating_sub(packet);
        }
        let (mut block, mut across) = (0, 0);
        self.with_staging(|staging| {
            while block < blocks {
                window.count = 0;
                while block < blocks && window.count < steps.staged.blocks {
                    let (width, pieces) =
                        (PACKET.min(packet - across), side_by_side.min(blocks - block));
                    let offset = start + block * rows * packet + across;
                    window.units[window.count] =
                        Unit { offset, width: width as u8, pieces: pieces as u8 };
                    window.count += 1;
                    across += width;
                    if across == packet {
                        (block, across) = (block + pieces, 0);
                    }
                }
                staging.run.frame.blocks = window.count;
                for op in &steps.ops {
                    // SAFETY: the units are parts of the caller's blocks, and no more than a chunk.
                    unsafe { staging.step(op, &window) };
                }
            }
        });
    }

    /// Runs over `blocks` standard blocks from `start`, and copies the results past the caches.
    #[inline(never)]
    pub(super) unsafe fn copied_and_streamed(&mut self, start: usize, blocks: usize) {
        let (steps, inputs, block_bytes) = (self.steps, self.buffers.inputs, self.block_bytes);
        self.with_staging(|staging| {
            (0..=u8::MAX).zip(inputs).for_each(|(n, &input)| staging.point(Slot::input(n), input));
            for done in (0..blocks).step_by(steps.streamed.blocks) {
                let frame = &mut staging.run.frame;
                (frame.offset, frame.blocks) =
                    (start + done * block_bytes, steps.streamed.blocks.min(blocks - done));
                for op in &steps.ops {
                    // SAFETY: each chunk is part of the caller's blocks, and fits the scratch.
                    unsafe { staging.step_streamed(op) };
                }
            }
        });
    }
}

impl Staging<'_, '_> {
    /// Makes `slot` mean the standard blocks at `blocks`, for the frame's present offset.
    #[inline(always)]
    fn point(&self, slot: Slot, blocks: *const u8) {
        let entry = blocks.cast_mut().wrapping_sub(self.run.frame.offset);
        // SAFETY: the table has room for every slot.
        unsafe { self.table.add(slot.index()).write(entry) };
    }

    /// Points `slot` at the next free staging blocks, and pairs those with `shard`.
    #[inline(always)]
    fn stage(&self, slot: Slot, shard: *mut u8, used: &mut usize) -> Ends {
        let Run { frame, steps, block_bytes, .. } = &*self.run;
        let staged =
            frame.scratch.wrapping_add(steps.staging_start + *used * frame.blocks * block_bytes);
        *used += 1;
        self.point(slot, staged);
        Ends { shard, staged }
    }

    /// The staging blocks that `stage` gave an output, with its shard.
    #[inline(always)]
    unsafe fn staged_output(&self, slot: Slot) -> Ends {
        // SAFETY: the caller has staged the slot.
        let staged = unsafe { self.run.frame.buffer(slot) };
        Ends { shard: self.run.buffers.outputs[slot.buffer()], staged }
    }

    unsafe fn step_streamed(&self, op: &Op) {
        let Run { kernels, buffers, frame, block_bytes, .. } = &*self.run;
        let (used, len) = (&mut 0, frame.blocks * block_bytes);
        op.for_each_output(|slot| _ = self.stage(slot, buffers.outputs[slot.buffer()], used));
        // SAFETY: staging has room for each output of an op, and the op writes all of them.
        unsafe {
            self.run.step::<STANDARD>(op);
            op.for_each_output(|slot| {
                let Ends { shard, staged } = self.staged_output(slot);
                (kernels.transfer.stream)(&len, &Ends { shard: shard.add(frame.offset), staged });
            });
        }
    }

    unsafe fn step(&self, op: &Op, window: &Window) {
        let (used, [gather, scatter]) = (&mut 0, self.run.kernels.transfer.for_window(window));
        let Buffers { inputs, outputs, .. } = self.run.buffers;
        // SAFETY: the window lies inside every buffer, gathering only reads a shard, staging has
        // room for each buffer of an op, and the op writes all of its outputs'.
        unsafe {
            if let Some(start) = window.interleaved().filter(|_| op.is_interleaved()) {
                op.for_each_input(|slot| self.point(slot, inputs[slot.buffer()].add(start)));
                op.for_each_output(|slot| self.point(slot, outputs[slot.buffer()].add(start)));
                return self.run.step::<INTERLEAVED>(op);
            }
            op.for_each_output(|slot| {
                let ends = self.stage(slot, outputs[slot.buffer()], used);
                if self.run.accumulate {
                    gather(window, &ends);
                }
            });
            op.for_each_input(|slot| {
                gather(window, &self.stage(slot, inputs[slot.buffer()].cast_mut(), used))
            });
            self.run.step::<STANDARD>(op);
            op.for_each_output(|slot| scatter(window, &self.staged_output(slot)));
        }
    }
}
