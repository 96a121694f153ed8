//! Runs a program over the three parts of its buffers, and decides how to treat the caches.

mod chunks;
mod staging;
mod steps;

use core::ops::Range;

use self::chunks::Run;
pub(crate) use self::steps::{Columns, Steps};
use crate::buffers::Buffers;
use crate::kernels::{Kernels, PACKET, flat::Shards};
use crate::program::{Body, Program};
use crate::vector::STREAM_ALIGNMENT;

/// Buffers this large in all are unlikely to be in a cache, or to be there when next used.
const LARGE: usize = 10 << 20;
/// A plain sum has no arithmetic to hide prefetches behind, so it waits for this.
const LARGE_FLAT: usize = 16 << 20;
/// Its one output displaces little, so it stays in the caches until they are surely too small.
const STREAMED_FLAT: usize = 30 << 20;
/// From here on it pays to bypass the caches even when that takes an extra copy.
const HUGE: usize = 48 << 20;

/// How whole standard blocks reach the outputs.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stores {
    Cached,
    /// Past the caches, straight from the kernels.
    Streamed,
    /// Past the caches, by way of staging.
    CopiedAndStreamed,
}

/// How to store, and how far ahead to prefetch, for buffers of at least [`LARGE`] bytes in all.
#[cold]
fn out_of_cache(
    program: &Program,
    kernels: &Kernels,
    buffers: &Buffers<'_>,
    bytes: usize,
) -> (Stores, usize) {
    let is_aligned = |output: &*mut u8| output.addr().is_multiple_of(STREAM_ALIGNMENT);
    let is_aligned = buffers.outputs.iter().all(is_aligned);
    match &program.body {
        Body::Flat(_) if bytes < LARGE_FLAT => (Stores::Cached, 0),
        _ if program.accumulate => (Stores::Cached, 2048),
        Body::Flat(_) if bytes < STREAMED_FLAT => (Stores::Cached, 1024),
        Body::Flat(_) if bytes >= HUGE || kernels.vector_bytes == PACKET => {
            (Stores::Streamed, 1024)
        }
        // Narrower registers would leave each line half written for too long.
        Body::Steps(steps) if steps.can_stream && kernels.vector_bytes == PACKET && is_aligned => {
            // About a block ahead is quickest for a single pass, and further for a sweep.
            (Stores::Streamed, if program.layout.prime() <= 11 { 768 } else { 2048 })
        }
        // A copy holds up the loads, so they must be further ahead.
        Body::Steps(_) if bytes >= HUGE => (Stores::CopiedAndStreamed, 4096),
        _ => (Stores::Cached, 2048),
    }
}

/// # Safety
///
/// As [`Program::run_range`], with the program's own kernels.
pub(crate) unsafe fn run(
    program: &Program,
    kernels: &Kernels,
    buffers: &Buffers<'_>,
    range: Range<usize>,
) {
    let (layout, parts) = (program.layout, program.layout.parts(range.len()));
    let (stores, lookahead) = match buffers.len.saturating_mul(program.inputs + program.outputs) {
        bytes @ LARGE.. => out_of_cache(program, kernels, buffers, bytes),
        _ => (Stores::Cached, 0),
    };
    let tail_start = range.start + parts.tail_start;
    let shards = |start, end, stream| Shards {
        inputs: buffers.inputs,
        outputs: buffers.outputs,
        start,
        end,
        accumulate: program.accumulate,
        stream,
        lookahead,
    };
    // The parts go last first, so that none has to wait for the stores of the one before it.
    if let Some(matrix) = program.last_bytes.as_ref().filter(|_| tail_start < range.end) {
        // SAFETY: the kernel touches at most a vector before the range's end, which the caller owns.
        unsafe { (kernels.field)(matrix, &shards(tail_start, range.end, false)) };
    }
    let steps = match &program.body {
        Body::Steps(steps) => steps,
        Body::Flat(sum) => {
            let stream = stores != Stores::Cached
                && buffers.outputs[0].addr().is_multiple_of(layout.lane().bytes());
            // SAFETY: the range up to the last bytes is whole lanes inside the buffers.
            return unsafe { (kernels.flat)(sum, &shards(range.start, tail_start, stream)) };
        }
    };

    let (is_standard, width) = (layout.packet_bytes() == PACKET, parts.narrow_packet);
    let reach = Run::reach(steps, program.accumulate, parts.narrow_start, width);
    let mut staging_bytes = 0;
    if !is_standard || (width != 0 && reach.is_none()) {
        staging_bytes = steps.staged.staging_bytes;
    }
    if stores == Stores::CopiedAndStreamed {
        staging_bytes = staging_bytes.max(steps.streamed.staging_bytes);
    }
    let work = |scratch| {
        let mut run = Run::new(program, kernels, buffers, steps, scratch, range.start);
        // SAFETY: the parts lie inside the range, and staging has room wherever it is used. The whole
        // blocks overwrite whatever the narrow one spoils.
        unsafe {
            match reach {
                _ if width == 0 => {}
                Some(reach) => run.narrow(range.start + parts.narrow_start, reach),
                None => run.staged(range.start + parts.narrow_start, 1, width),
            }
            if !is_standard {
                return run.staged(range.start, parts.blocks, layout.packet_bytes());
            }
            (run.frame.lookahead, run.frame.stream) = (lookahead, stores == Stores::Streamed);
            if stores == Stores::CopiedAndStreamed {
                run.copied_and_streamed(range.start, parts.blocks);
            } else {
                run.in_place(range.start, parts.blocks);
            }
            if stores != Stores::Cached {
                (kernels.transfer.fence)();
            }
        }
    };
    steps.scratch.with(steps.staging_start + staging_bytes, work);
}
