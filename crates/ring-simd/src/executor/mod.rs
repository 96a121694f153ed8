//! Runs a program over the three parts of its buffers, and decides how to treat the caches.

mod chunks;
mod steps;

use core::mem::MaybeUninit;
use core::ops::Range;

use self::chunks::{Run, Stores};
pub(crate) use self::steps::Steps;
use crate::buffers::{Buffers, MAX_BUFFERS};
use crate::kernels::{Kernels, PACKET, flat::Shards};
use crate::program::{Body, Program};

/// Buffers this large in all are unlikely to be in a cache, or to be there when next used.
const LARGE: usize = 10 << 20;
/// From here on it pays to bypass the caches even when that takes an extra copy.
const HUGE: usize = 48 << 20;
const LOOKAHEAD: usize = 2048;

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
    let footprint = buffers.len.saturating_mul(program.inputs + program.outputs);
    let lookahead = if footprint >= LARGE { LOOKAHEAD } else { 0 };
    let is_aligned = |output: &*mut u8| output.addr().is_multiple_of(PACKET);
    let stores = match footprint {
        _ if program.accumulate => Stores::Cached,
        LARGE.. if kernels.vector_bytes == PACKET && buffers.outputs.iter().all(is_aligned) => {
            Stores::Streamed
        }
        HUGE.. => Stores::CopiedAndStreamed,
        _ => Stores::Cached,
    };
    let tail_start = range.start + parts.tail_start;
    let mut shards = Shards {
        inputs: buffers.inputs,
        outputs: buffers.outputs,
        start: range.start,
        end: tail_start,
        accumulate: program.accumulate,
        stream: false,
        lookahead,
    };
    match &program.body {
        Body::Flat(sum) => {
            shards.stream = stores != Stores::Cached
                && buffers.outputs[0].addr().is_multiple_of(layout.lane().bytes());
            // SAFETY: the range up to the last bytes is whole lanes inside the buffers.
            unsafe { (kernels.flat)(sum, &shards) };
        }
        Body::Steps(steps) => {
            let is_standard = layout.packet_bytes() == PACKET;
            let staged_blocks = match stores {
                Stores::Cached | Stores::Streamed if is_standard => {
                    usize::from(parts.narrow_packet != 0)
                }
                _ => steps.chunk,
            };
            let bytes = steps.column_bytes + staged_blocks * steps.staging_bytes;
            steps.scratch.with(bytes, |scratch| {
                let mut table = [MaybeUninit::uninit(); 2 * MAX_BUFFERS + 1];
                let mut run =
                    Run::new(program, kernels, buffers, steps, scratch, &mut table, range.start);
                // SAFETY: the parts lie inside the range, and staging has room wherever it is used.
                unsafe {
                    if is_standard {
                        run.in_place(range.start, parts.blocks, lookahead, stores);
                    } else {
                        run.staged(range.start, parts.blocks, layout.packet_bytes());
                    }
                    if parts.narrow_packet != 0 {
                        run.staged(range.start + parts.narrow_start, 1, parts.narrow_packet);
                    }
                }
            });
        }
    }
    if let Some(matrix) = program.last_bytes.as_ref().filter(|_| tail_start < range.end) {
        (shards.start, shards.end) = (tail_start, range.end);
        // SAFETY: the kernel touches at most a vector before the range's end, which the caller owns.
        unsafe { (kernels.field)(matrix, &shards) };
    }
}
