//! Whole blocks of buffers that are too large for the caches.

use core::mem::MaybeUninit;

use ring_gen::frame::PACKET;

use super::frame::Frame;
use super::passes::{Course, Job, NONE_WAITING, Queue};
use super::scratch::Scratch;
use crate::kernels::Kernels;
use crate::kernels::op::{self, Count};
use crate::link::{Linker, Room, Routine, Words};
use crate::lower::Lowered;
use crate::select::{self, MAX_COPIED_OUTPUTS, MAX_PREFETCHED_WORDS, Outputs, Stores};
use crate::steps::Slot;

/// The room beyond its scratch that a program may need.
pub(super) fn room_bytes(outputs: usize, block: usize) -> usize {
    if outputs <= MAX_COPIED_OUTPUTS { outputs * select::copied_blocks(block) * block } else { 0 }
}

/// Runs the job's whole blocks, with each input prefetched before the run that first reads it.
///
/// # Safety
///
/// The routine must be for the job's buffers and prime, and the job own its range of them.
#[cold]
#[inline(never)]
pub(super) unsafe fn run(
    job: &mut Job<'_>,
    whole: &Lowered,
    are_overwritten: bool,
    scratch: &mut Scratch,
) {
    let (kernels, counts, block) = (whole.routine.kernels(), job.counts, job.layout.block_bytes());
    let address_bits =
        job.outputs().fold(0, |bits, n| bits | (job.frame.start(n).addr() + job.range.start));
    let has_streaming_kernel = whole.streaming.is_some();
    let outputs =
        Outputs { count: counts.outputs, address_bits, are_overwritten, has_streaming_kernel };
    let (lookahead, stores) = select::traffic(kernels, block, job.total_bytes, outputs);
    let prefetch = |&(place, input): &(u32, u8)| {
        let (pairs, shard) = (Count(block / PACKET / 2), counts.shard(Slot::Input(input)));
        (place as usize, op::Prefetch { pairs, shard, ahead: Count(lookahead) })
    };
    let mut room = [MaybeUninit::uninit(); MAX_PREFETCHED_WORDS];
    let streaming = whole.streaming.filter(|_| stores == Stores::Streamed);
    let fetching = whole.routine.amended(
        Room::new(&mut room),
        whole.first_reads.iter().map(prefetch),
        streaming,
    );
    // SAFETY: either routine does the same to the buffers.
    unsafe {
        match fetching.is_whole() {
            true => {
                run_storing(job, &fetching, stores, address_bits.is_multiple_of(PACKET), scratch)
            }
            false => run_storing(
                job,
                &whole.routine,
                stores,
                address_bits.is_multiple_of(PACKET),
                scratch,
            ),
        }
    }
}

/// # Safety
///
/// As [`run`], and the outputs must be aligned as `stores` and `aligned` say.
unsafe fn run_storing(
    job: &mut Job<'_>,
    routine: &Routine<impl Words>,
    stores: Stores,
    aligned: bool,
    scratch: &mut Scratch,
) {
    let (kernels, counts, block, blocks) =
        (routine.kernels(), job.counts, job.layout.block_bytes(), job.parts.blocks);
    let (start, mut waiting, mut staged) = (job.range.start, NONE_WAITING, Frame::new());
    let chunk = if stores == Stores::Copied { select::copied_blocks(block) } else { blocks.max(1) };
    let mut rooms = [[MaybeUninit::uninit(); 3 + 4 * MAX_COPIED_OUTPUTS]; 2];
    let [whole, last] = &mut rooms;
    let copier = |room, blocks: usize| {
        let mut linker = Linker::new(kernels, Room::new(room));
        linker.reserve(routine.scratch_bytes());
        for n in (0..counts.outputs).filter(|_| stores == Stores::Copied) {
            let (from, to) = (linker.reserve(chunk * block), counts.shard(Slot::Output(n as u8)));
            linker.push(&op::Stream { packets: Count(blocks * block / PACKET), from, to, aligned });
        }
        linker.finish()
    };
    let (whole, last) = (copier(whole, chunk), copier(last, blocks % chunk));
    for done in (0..blocks).step_by(chunk) {
        let (start, count) = (start + done * block, chunk.min(blocks - done));
        let course = Course::over_blocks(kernels, start, block, count);
        staged.copy_from(
            job.frame,
            if stores == Stores::Copied { counts.inputs } else { counts.total() },
        );
        let (own, copies) = scratch.split_at_mut(routine.scratch_bytes());
        for copy in copies.chunks_exact_mut(chunk * block).take(counts.total() - staged.count()) {
            staged.push(copy.as_mut_ptr().cast::<u8>().wrapping_sub(start));
        }
        // SAFETY: the chunk is part of the job's blocks, and each output has it or a copy of it.
        unsafe {
            let mut queue =
                Queue::new(&mut staged, start..start + count * block, kernels, own, &mut waiting);
            queue.is_large = true;
            queue.push(routine, course, block);
            queue.flush();
            let mut queue = job.queue(kernels, scratch, &mut waiting);
            queue.push(
                if count == chunk { &whole } else { &last },
                Course::at(start),
                count * block,
            );
            queue.flush();
        }
    }
    if stores != Stores::Cached {
        fence(job, kernels);
    }
}

/// Orders the streamed stores before whatever the caller does next.
pub(super) fn fence(job: &mut Job<'_>, kernels: Kernels) {
    let (mut room, mut waiting, start) =
        ([MaybeUninit::uninit(); 4], NONE_WAITING, job.range.start);
    let mut linker = Linker::new(kernels, Room::new(&mut room));
    linker.push(&op::Fence {});
    let routine = linker.finish();
    let mut queue = job.queue(kernels, &mut [], &mut waiting);
    // SAFETY: a fence touches nothing.
    unsafe { queue.push(&routine, Course::at(start), 0) };
    queue.flush();
}
