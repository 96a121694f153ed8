//! Takes a few blocks at a time through all the ops, staging whatever is not a standard block.

use core::mem::MaybeUninit;

use super::Steps;
use crate::buffers::{Buffers, MAX_BUFFERS};
use crate::kernels::rows::RowOp;
use crate::kernels::single::Single;
use crate::kernels::transfer::{Ends, MAX_BLOCKS, Unit, Window};
use crate::kernels::{Entry, Frame, Kernels, PACKET, Slot, sweep};
use crate::op::Op;
use crate::program::Program;

#[repr(align(64))]
struct Zeros([u8; MAX_BLOCKS * sweep::MAX_PRIME * PACKET]);

/// What a sweep reads in place of an absent buffer.
static ZEROS: Zeros = Zeros([0; _]);

/// How whole standard blocks reach the outputs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stores {
    Cached,
    /// Past the caches, straight from the kernels. That takes whole cache lines.
    Streamed,
    /// Past the caches, by way of staging.
    CopiedAndStreamed,
}

pub(super) struct Run<'a> {
    kernels: &'a Kernels,
    buffers: &'a Buffers<'a>,
    steps: &'a Steps,
    frame: Frame,
    /// The frame's buffer table, which has room for every slot.
    table: *mut *mut u8,
    /// The first byte of the buffers that this run may touch.
    first: usize,
    block_bytes: usize,
    accumulate: bool,
}

impl<'a> Run<'a> {
    pub(super) fn new(
        program: &Program,
        kernels: &'a Kernels,
        buffers: &'a Buffers<'a>,
        steps: &'a Steps,
        scratch: *mut u8,
        table: &'a mut [MaybeUninit<*mut u8>; 2 * MAX_BUFFERS + 1],
        first: usize,
    ) -> Self {
        let (prime, table) = (program.layout.prime(), table.as_mut_ptr().cast::<*mut u8>());
        let frame = Frame {
            scratch,
            stride: steps.stride,
            blocks: 0,
            prime,
            prime_inverse: steps.prime_inverse,
            orders: steps.orders.as_ptr(),
            lookahead: 0,
            buffers: table,
            offset: 0,
            stream: false,
            packet: PACKET,
        };
        let (block_bytes, accumulate) = ((prime - 1) * PACKET, program.accumulate);
        Self { kernels, buffers, steps, frame, table, first, block_bytes, accumulate }
    }

    /// Makes `slot` mean the standard blocks at `blocks`, for the frame's present offset.
    #[inline(always)]
    fn point(&self, slot: Slot, blocks: *const u8) {
        // SAFETY: the table has room for every slot.
        unsafe {
            self.table.add(slot.index()).write(blocks.cast_mut().wrapping_sub(self.frame.offset))
        };
    }

    /// Runs over `blocks` standard blocks from `start`.
    pub(super) unsafe fn in_place(
        &mut self,
        start: usize,
        blocks: usize,
        lookahead: usize,
        stores: Stores,
    ) {
        (0..=u8::MAX)
            .zip(self.buffers.inputs)
            .for_each(|(n, &input)| self.point(Slot::input(n), input));
        (0..=u8::MAX)
            .zip(self.buffers.outputs)
            .for_each(|(n, &output)| self.point(Slot::output(n), output));
        self.frame.lookahead = lookahead;
        self.frame.stream = stores == Stores::Streamed;
        let copies = stores == Stores::CopiedAndStreamed;
        // Without columns there is nothing to keep in the cache, and only zeros limit a chunk.
        let chunk = if self.steps.stride == 0 && !copies {
            ZEROS.0.len() / self.block_bytes
        } else {
            self.steps.chunk
        };
        let (mut done, chunk) = (0, chunk.max(self.steps.chunk));
        // SAFETY: each chunk is part of the caller's blocks, and fits the scratch that it uses.
        unsafe {
            while done < blocks {
                (self.frame.offset, self.frame.blocks) =
                    (start + done * self.block_bytes, chunk.min(blocks - done));
                self.point(Slot::ZEROS, ZEROS.0.as_ptr());
                for op in &self.steps.ops {
                    if copies { self.step_streamed(op) } else { self.step(op) }
                }
                done += self.frame.blocks;
            }
            if stores != Stores::Cached {
                (self.kernels.transfer.fence)();
            }
        }
        (self.frame.lookahead, self.frame.offset, self.frame.stream) = (0, 0, false);
    }

    /// Runs over `blocks` blocks of `packet`-byte rows from `start`. Wide packets are cut into
    /// standard ones, and narrow ones are laid side by side.
    pub(super) unsafe fn staged(&mut self, start: usize, blocks: usize, packet: usize) {
        let rows = self.frame.prime - 1;
        let side_by_side = if blocks == 1 { 1 } else { (PACKET / packet).max(1) };
        let mut window = Window {
            units: [Unit::default(); MAX_BLOCKS],
            count: 0,
            rows,
            packet,
            first: self.first,
        };
        let (mut block, mut across) = (0, 0);
        self.frame.packet = packet;
        self.point(Slot::ZEROS, ZEROS.0.as_ptr());
        while block < blocks {
            window.count = 0;
            while block < blocks && window.count < self.steps.chunk {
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
            self.frame.blocks = window.count;
            for op in &self.steps.ops {
                // SAFETY: the units are parts of the caller's blocks, and no more than a chunk.
                unsafe { self.step_staged(op, &window) };
            }
        }
    }

    /// Takes the frame's blocks through one op, whose slots must point at them.
    #[inline(always)]
    unsafe fn step(&self, op: &Op) {
        #[inline(always)]
        fn pick<const N: usize>(
            table: &[[Entry<RowOp, Frame>; N]; 2],
            op: &RowOp,
        ) -> Entry<RowOp, Frame> {
            table[usize::from(op.minus)][usize::from(op.count) - 1]
        }
        let (rows, frame) = (&self.kernels.rows, &self.frame);
        // SAFETY: the builder made ops that write columns before reading them, within the stride.
        unsafe {
            match op {
                Op::Load(op) => (rows.load)(op, frame),
                Op::Combine(op) if op.count == 0 => (rows.zero)(op, frame),
                Op::Combine(op) => pick(&rows.combine, op)(op, frame),
                Op::Divide(op) => pick(&rows.divide, op)(op, frame),
                Op::Multiply(op) => (rows.multiply)(op, frame),
                Op::Store(op) => pick(&rows.store, op)(op, frame),
                Op::Sweep(entry, op) => entry(op, frame),
                Op::Single(single, op) => (single.standard)(op, frame),
            }
        }
    }

    /// Points `slot` at the next free staging blocks, and pairs those with `shard`.
    #[inline(always)]
    fn stage(&self, slot: Slot, shard: *mut u8, used: &mut usize) -> Ends {
        let staged = self
            .frame
            .scratch
            .wrapping_add(self.steps.column_bytes + *used * self.frame.blocks * self.block_bytes);
        *used += 1;
        self.point(slot, staged);
        Ends { shard, staged }
    }

    /// The staging blocks that `stage` gave an output, with its shard.
    #[inline(always)]
    unsafe fn staged_output(&self, slot: Slot) -> Ends {
        // SAFETY: the caller has staged the slot.
        let staged = unsafe { self.frame.buffer(slot) };
        Ends { shard: self.buffers.outputs[slot.buffer()], staged }
    }

    unsafe fn step_streamed(&self, op: &Op) {
        let (used, len) = (&mut 0, self.frame.blocks * self.block_bytes);
        op.for_each_output(|slot| _ = self.stage(slot, self.buffers.outputs[slot.buffer()], used));
        // SAFETY: staging has room for each buffer of an op, and the op writes all of its outputs'.
        unsafe {
            self.step(op);
            op.for_each_output(|slot| {
                let Ends { shard, staged } = self.staged_output(slot);
                (self.kernels.transfer.stream)(
                    &len,
                    &Ends { shard: shard.add(self.frame.offset), staged },
                );
            });
        }
    }

    unsafe fn step_staged(&self, op: &Op, window: &Window) {
        let (used, [gather, scatter]) = (&mut 0, self.kernels.transfer.for_window(window));
        let Buffers { inputs, outputs, .. } = self.buffers;
        // SAFETY: the window lies inside every buffer, gathering only reads a shard, staging has
        // room for each buffer of an op, and the op writes all of its outputs'.
        unsafe {
            let point_inputs = |start| {
                op.for_each_input(|slot| self.point(slot, inputs[slot.buffer()].add(start)))
            };
            if let Op::Single(Single { interleaved: Some(kernel), .. }, sums) = op
                && let Some(start) = window.interleaved()
            {
                point_inputs(start);
                op.for_each_output(|slot| self.point(slot, outputs[slot.buffer()].add(start)));
                return kernel(sums, &self.frame);
            }
            op.for_each_output(|slot| {
                let ends = self.stage(slot, outputs[slot.buffer()], used);
                if self.accumulate {
                    gather(window, &ends);
                }
            });
            if let Op::Single(Single { strided: Some(kernel), .. }, sums) = op
                && let Some(start) = window.whole_packets()
            {
                point_inputs(start);
                kernel(sums, &self.frame);
            } else {
                op.for_each_input(|slot| {
                    gather(window, &self.stage(slot, inputs[slot.buffer()].cast_mut(), used))
                });
                self.step(op);
            }
            op.for_each_output(|slot| scatter(window, &self.staged_output(slot)));
        }
    }
}
