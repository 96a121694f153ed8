//! Takes a few blocks at a time through all the ops, straight from the shards.

use super::Steps;
use crate::buffers::Buffers;
use crate::kernels::shape::{STANDARD, STRIDED};
use crate::kernels::{Frame, Kernels, PACKET};
use crate::op::Op;
use crate::program::Program;

pub(super) struct Run<'a> {
    pub(super) kernels: &'a Kernels,
    pub(super) buffers: &'a Buffers<'a>,
    pub(super) steps: &'a Steps,
    /// Between the parts of a run it has the shards as its buffers, in standard blocks.
    pub(super) frame: Frame,
    /// The first byte of the buffers that this run may touch.
    pub(super) first: usize,
    pub(super) block_bytes: usize,
    pub(super) accumulate: bool,
}

impl<'a> Run<'a> {
    #[inline(always)]
    pub(super) fn new(
        program: &Program,
        kernels: &'a Kernels,
        buffers: &'a Buffers<'a>,
        steps: &'a Steps,
        scratch: *mut u8,
        first: usize,
    ) -> Self {
        let prime = program.layout.prime();
        let frame = Frame {
            scratch,
            stride: steps.stride,
            workspace: scratch.wrapping_add(steps.column_bytes),
            blocks: 0,
            prime,
            prime_inverse: steps.prime_inverse,
            orders: steps.orders.as_ptr(),
            lookahead: 0,
            buffers: buffers.table,
            offset: 0,
            stream: false,
            pitch: PACKET,
            skip: 0,
        };
        let (block_bytes, accumulate) = ((prime - 1) * PACKET, program.accumulate);
        Self { kernels, buffers, steps, frame, first, block_bytes, accumulate }
    }

    /// How far before a narrow block the packet that ends with its first row starts, if the ops can
    /// take the block in place. They then spoil that much of each output.
    #[inline(always)]
    pub(super) fn reach(
        steps: &Steps,
        accumulate: bool,
        before: usize,
        width: usize,
    ) -> Option<usize> {
        PACKET
            .checked_sub(width)
            .filter(|&reach| reach <= before && steps.is_strided && !accumulate)
    }

    /// Runs over the narrow block at `start`, which must have this [`reach`](Self::reach).
    #[inline(always)]
    pub(super) unsafe fn narrow(&mut self, start: usize, reach: usize) {
        (self.frame.offset, self.frame.blocks) = (start - reach, 1);
        (self.frame.pitch, self.frame.skip) = (PACKET - reach, reach);
        for op in &self.steps.ops {
            // SAFETY: the packets that end with the block's rows lie within the caller's range.
            unsafe { self.step::<STRIDED>(op) };
        }
        (self.frame.pitch, self.frame.skip) = (PACKET, 0);
    }

    /// Runs over `blocks` standard blocks from `start`.
    #[inline(always)]
    pub(super) unsafe fn in_place(&mut self, start: usize, blocks: usize) {
        let (mut offset, mut left) = (start, blocks);
        while left > 0 {
            (self.frame.offset, self.frame.blocks) = (offset, self.steps.in_place.min(left));
            for op in &self.steps.ops {
                // SAFETY: each chunk is part of the caller's blocks, and fits the scratch it uses.
                unsafe { self.step::<STANDARD>(op) };
            }
            offset += self.frame.blocks * self.block_bytes;
            left -= self.frame.blocks;
        }
    }

    /// Takes the frame's blocks through one op, which must have kernels for their shape.
    #[inline(always)]
    pub(super) unsafe fn step<const SHAPE: u8>(&self, op: &Op) {
        let (rows, frame) = (&self.kernels.rows, &self.frame);
        // SAFETY: the builder made ops that write columns before reading them, within the stride.
        unsafe {
            match op {
                Op::Load(op) => (rows.load)(op, frame),
                Op::Passes(passes) => (rows.passes)(passes, frame),
                Op::Multiply(op) => (rows.multiply)(op, frame),
                Op::Store(op) => rows.store[usize::from(op.count + op.added) - 2](op, frame),
                Op::PowerSums(sums) => sums.kernel.get::<SHAPE>()(sums, frame),
                Op::Solve(system) => system.kernel.get::<SHAPE>()(system, frame),
                Op::Cascade(walk) => (walk.entry)(walk, frame),
                Op::Chain(entry, chain) => entry(chain, frame),
            }
        }
    }
}
