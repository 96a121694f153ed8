//! Runs kernels on copies, where they cannot work on the buffers in place.

use core::ops::Range;

use ring_gen::frame::PACKET;

use super::gather::{Shape, Unit};
use super::passes::Job;
use crate::frame::Frame;
use crate::kernels::Kernels;

/// More than this would crowd the scratch out of L1.
const BUDGET: usize = 20 << 10;
const MAX_BLOCKS: usize = 8;

/// The room that [`padded`] needs for a range of this length.
#[inline]
pub(super) fn padded_bytes(buffers: usize, len: usize) -> usize {
    buffers * (PACKET + len.next_multiple_of(PACKET))
}

/// Lets `work` run on copies of `bytes`, at offset [`PACKET`] of a frame's buffers, for kernels that
/// reach back before a range. The outputs for which `is_written` holds are then copied back.
///
/// # Safety
///
/// The job must own those bytes of its buffers, and `room` must have [`padded_bytes`].
#[inline(always)]
pub(super) unsafe fn padded(
    job: &Job<'_>,
    bytes: Range<usize>,
    room: *mut u8,
    is_written: impl Fn(usize) -> bool,
    work: impl FnOnce(&mut Frame),
) {
    debug_assert!(job.range.start <= bytes.start && bytes.end <= job.range.end);
    let (mut frame, len) = (Frame::new(), bytes.len());
    let copy = |n: usize| room.wrapping_add(padded_bytes(n, len));
    // SAFETY: each copy has its own part of the room, and the job owns the bytes.
    unsafe {
        for n in 0..job.counts.total() {
            frame.set(n, copy(n));
            copy(n).write_bytes(0, PACKET);
            if n < job.counts.inputs || job.accumulate || !is_written(n - job.counts.inputs) {
                copy(n)
                    .add(PACKET)
                    .copy_from_nonoverlapping(job.frame.start(n).add(bytes.start), len);
            }
        }
        work(&mut frame);
        for n in job.outputs() {
            job.frame.start(n).add(bytes.start).copy_from_nonoverlapping(copy(n).add(PACKET), len);
        }
    }
}

/// How many standard blocks of each buffer [`regrouped`] takes at a time.
pub(super) fn regrouped_blocks(buffers: usize, block_bytes: usize) -> usize {
    (BUDGET / (buffers * block_bytes).max(1)).clamp(1, MAX_BLOCKS)
}

/// Lets `work` run on some standard blocks at a time, which are made from `blocks` blocks of another
/// shape at `start`. It is told how many there are.
///
/// # Safety
///
/// The job must own those blocks, and `room` must have [`regrouped_blocks`] for each buffer.
#[inline(never)]
pub(super) unsafe fn regrouped(
    job: &Job<'_>,
    kernels: Kernels,
    (start, blocks, shape): (usize, usize, Shape),
    room: *mut u8,
    is_written: &dyn Fn(usize) -> bool,
    work: &mut dyn FnMut(&mut Frame, usize),
) {
    let (bytes, block_bytes) =
        (start..start + blocks * shape.rows * shape.packet, shape.rows * PACKET);
    debug_assert!(job.range.start <= bytes.start && bytes.end <= job.range.end);
    let (most, mut frame) = (regrouped_blocks(job.counts.total(), block_bytes), Frame::new());
    (0..job.counts.total()).for_each(|n| frame.set(n, room.wrapping_add(n * most * block_bytes)));
    // SAFETY: the caller gives this room. Bytes that no row fills must still hold something.
    unsafe { room.write_bytes(0, job.counts.total() * most * block_bytes) };
    let (mut units, mut chunk) = (shape.units(blocks), [Unit::default(); MAX_BLOCKS]);
    loop {
        let count =
            chunk[..most].iter_mut().zip(&mut units).map(|(place, unit)| *place = unit).count();
        if count == 0 {
            return;
        }
        let (chunk, staged) = (&chunk[..count], 0..count * block_bytes);
        // SAFETY: the job owns the bytes, and each buffer has its own part of the room.
        unsafe {
            for n in 0..if job.accumulate { job.counts.total() } else { job.counts.inputs } {
                shape.copy::<true>(
                    kernels,
                    chunk,
                    job.frame.bytes(n, bytes.clone()),
                    frame.bytes_mut(n, staged.clone()),
                );
            }
            work(&mut frame, count);
            for n in job.outputs().filter(|n| is_written(n - job.counts.inputs)) {
                shape.copy::<false>(
                    kernels,
                    chunk,
                    frame.bytes(n, staged.clone()),
                    job.frame.bytes_mut(n, bytes.clone()),
                );
            }
        }
    }
}
