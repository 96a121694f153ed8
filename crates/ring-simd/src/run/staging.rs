//! Runs kernels on copies, where they cannot work on the buffers in place.

use core::mem::MaybeUninit;

use ring_gen::frame::PACKET;

use super::frame::Frame;
use super::gather::{Shape, Unit};
use super::passes::Job;
use super::scratch::Scratch;
use crate::kernels::Kernels;
use crate::select::{self, MAX_REGROUPED_BLOCKS};
use crate::steps::BufferSet;

/// The room that [`padded`] needs for a range of this length.
#[inline]
pub(super) fn padded_bytes(buffers: usize, len: usize) -> usize {
    buffers * (PACKET + len.next_multiple_of(PACKET))
}

/// Lets `work` run on copies of the job's range that have a packet before them. The outputs that are
/// `written` are then copied back.
///
/// # Safety
///
/// The job must own its range of its buffers.
#[inline(never)]
pub(super) unsafe fn padded(
    job: &Job<'_>,
    room: &mut Scratch,
    written: Option<BufferSet>,
    work: &mut dyn FnMut(&mut Job<'_>),
) {
    let (mut frame, start, len) = (Frame::new(), job.range.start, job.range.len());
    let is_written =
        |n: usize| n >= job.counts.inputs && written.is_none_or(|it| it.has(n - job.counts.inputs));
    let copies =
        room[..padded_bytes(job.counts.total(), len)].chunks_exact_mut(padded_bytes(1, len));
    // SAFETY: each copy has its own part of the room, and the job owns the bytes.
    unsafe {
        for (n, copy) in copies.map(|copy| copy.as_mut_ptr().cast::<u8>()).enumerate() {
            frame.push(copy);
            copy.write_bytes(0, PACKET);
            if job.accumulates || !is_written(n) {
                copy.add(PACKET)
                    .copy_from_nonoverlapping(job.frame.start(n).wrapping_add(start), len);
            }
        }
        work(&mut Job { frame: &mut frame, range: PACKET..PACKET + len, padding: PACKET, ..*job });
        for n in job.outputs() {
            job.frame
                .start(n)
                .wrapping_add(start)
                .copy_from_nonoverlapping(frame.start(n).add(PACKET), len);
        }
    }
}

/// The room that [`regrouped`] needs.
pub(super) fn regrouped_bytes(buffers: usize, block_bytes: usize) -> usize {
    buffers * select::regrouped_blocks(buffers, block_bytes) * block_bytes
}

/// Lets `work` run on some standard blocks at a time, which are made from `blocks` blocks of another
/// shape at `start`. It is told how many there are.
///
/// # Safety
///
/// The job must own those blocks.
pub(super) unsafe fn regrouped(
    job: &Job<'_>,
    kernels: Kernels,
    (start, blocks, shape): (usize, usize, Shape),
    room: &mut Scratch,
    written: BufferSet,
    work: &mut dyn FnMut(&mut Frame, usize),
) {
    if blocks == 0 {
        return;
    }
    let (bytes, block) = (start..start + blocks * shape.rows * shape.packet, shape.rows * PACKET);
    let (most, mut frame) = (select::regrouped_blocks(job.counts.total(), block), Frame::new());
    let room = &mut room[..regrouped_bytes(job.counts.total(), block)];
    // Bytes that no row fills must still hold something.
    room.fill(MaybeUninit::new(0));
    room.chunks_exact_mut(most * block).for_each(|copy| frame.push(copy.as_mut_ptr().cast()));
    let (mut units, mut chunk) = (shape.units(blocks), [Unit::default(); MAX_REGROUPED_BLOCKS]);
    while let count @ 1.. =
        chunk[..most].iter_mut().zip(&mut units).map(|(place, unit)| *place = unit).count()
    {
        let (chunk, staged) = (&chunk[..count], 0..count * block);
        // SAFETY: the job owns the bytes, and each buffer has its own part of the room.
        unsafe {
            for n in 0..if job.accumulates { job.counts.total() } else { job.counts.inputs } {
                shape.copy::<true>(
                    kernels,
                    chunk,
                    job.frame.bytes(n, bytes.clone()),
                    frame.bytes_mut(n, staged.clone()),
                );
            }
            work(&mut frame, count);
            for n in job.outputs().filter(|n| written.has(n - job.counts.inputs)) {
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
