//! Whole blocks of buffers that are too large for the caches.

use ring_gen::Kernel;
use ring_gen::frame::PACKET;

use super::passes::Job;
use crate::frame::{Frame, Pass};
use crate::link::{Linked, with_prefetches};
use crate::ops::Ops;
use crate::slot::Slot;
use crate::words::Words;

/// Buffers this large in all are unlikely to be in a cache, or to be there when next used.
pub(super) const PREFETCHED: usize = 10 << 20;
/// From here on it always pays to write past the caches, even when that takes a copy.
const HUGE: usize = 48 << 20;
/// Longer programs have enough arithmetic to hide the memory behind.
const MAX_WORDS: usize = 768;
const MAX_OUTPUTS: usize = 16;
/// How much of each output is made before it is copied.
const CHUNK_BYTES: usize = 768;

/// The room beyond its scratch that a program may need.
pub(super) fn room_bytes(outputs: usize, block_bytes: usize) -> usize {
    if outputs <= MAX_OUTPUTS { outputs * CHUNK_BYTES.next_multiple_of(block_bytes) } else { 0 }
}

/// Runs so many standard blocks from the start of the job's range, unless it returns false.
///
/// # Safety
///
/// `code` must be linked from `ops`, for the job's buffers, and the job must own those blocks. The
/// scratch must have the code's bytes and then [`room_bytes`].
#[cold]
#[inline(never)]
pub(super) unsafe fn run(
    job: &mut Job<'_>,
    ops: &Ops,
    code: &Linked,
    blocks: usize,
    may_stream: bool,
    scratch: *mut u8,
) -> bool {
    let (kernels, counts, block) = (code.kernels, job.counts, job.layout.block_bytes());
    debug_assert!(blocks * block <= job.range.len());
    if kernels.find(Kernel::Prefetch).is_none() || blocks == 0 {
        return false;
    }
    // SAFETY: the frame has the outputs.
    let misalignment = job.outputs().fold(0, |bits, n| bits | unsafe { job.frame.start(n) }.addr());
    let (is_aligned, is_huge) = (misalignment.is_multiple_of(PACKET), job.total_bytes >= HUGE);
    let may_stream = may_stream && (is_huge || kernels.target().vector_bytes() == PACKET);
    let mut last = ops.last;
    let direct = match &mut last {
        Kernel::Sweep { streams, .. } if may_stream && is_aligned => {
            *streams = true;
            kernels.find(last)
        }
        _ => None,
    };
    // With short blocks the copy costs more than it saves, while the last cache may hold the outputs.
    let may_copy = may_stream && (is_huge || block >= 16 * PACKET);
    let may_copy = may_copy && counts.outputs <= MAX_OUTPUTS && misalignment.is_multiple_of(16);
    let stream =
        kernels.find(Kernel::Stream { is_aligned }).filter(|_| may_copy && direct.is_none());

    let (mut main, lookahead) =
        (Words::<MAX_WORDS>::new(), if is_huge && stream.is_some() { 4096 } else { 2048 });
    let swap = direct.map(|direct| (kernels.word_of(ops.last), kernels.word(direct)));
    with_prefetches(ops, block.max(lookahead), swap, |word| main.extend([word]));
    let (main, width) = main.get().map_or((&code.words[..], code.width), |main| (main, PACKET));
    let fence = stream
        .or(direct)
        .map(|_| [kernels.word_of(Kernel::Fence), 0, kernels.word_of(Kernel::Next)]);
    let mut finish =
        [fence.as_ref().map_or(Pass::END, |fence| Pass::new(fence, 0, 0, 1, 0)), Pass::END];
    let Some(stream) = stream else {
        let mut passes =
            [Pass::over_blocks(main, width, job.range.start, block, blocks), finish[0], Pass::END];
        // SAFETY: the caller gives these blocks and the scratch.
        unsafe { job.frame.run(kernels, scratch, &mut passes) };
        return true;
    };

    let (chunk, mut staged) = (CHUNK_BYTES.div_ceil(block), Frame::new());
    let place = |output: usize| code.scratch_bytes + output * chunk * block;
    let copies = |blocks: usize| {
        let mut words = Words::<{ 5 * MAX_OUTPUTS + 1 }>::new();
        for n in 0..counts.outputs {
            words.extend([
                kernels.word(stream),
                0,
                (blocks * block / PACKET) as u64,
                place(n) as u64,
                counts.operand(Slot::Output(n as u8)),
            ]);
        }
        words.extend([kernels.word_of(Kernel::Next)]);
        words
    };
    let (whole, last) = (copies(chunk), copies(blocks % chunk));
    staged.copy_from(job.frame, counts.inputs);
    for done in (0..blocks).step_by(chunk) {
        let (start, count) = (job.range.start + done * block, chunk.min(blocks - done));
        (0..counts.outputs).for_each(|n| {
            staged.set(counts.inputs + n, scratch.wrapping_add(place(n)).wrapping_sub(start))
        });
        let copies =
            if count == chunk { &whole } else { &last }.get().expect("the outputs are few");
        // SAFETY: the chunk is part of the caller's blocks, and its outputs fit the room.
        unsafe {
            staged.run(
                kernels,
                scratch,
                &mut [Pass::over_blocks(main, width, start, block, count), Pass::END],
            );
            job.frame.run(
                kernels,
                scratch,
                &mut [Pass::new(copies, start, 0, 1, PACKET), Pass::END],
            );
        }
    }
    // SAFETY: a fence touches nothing.
    unsafe { job.frame.run(kernels, scratch, &mut finish) };
    true
}
