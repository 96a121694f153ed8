//! A plain sum of buffers, which is the same in every layout because nothing is shifted.

use super::last_bytes::LastBytes;
use super::passes::{Course, Job, NONE_WAITING};
use crate::kernels::Kernels;
use crate::kernels::op::{self, Count};
use crate::link::Routine;
use crate::select::Traffic;
use crate::steps::{Signature, Slot};

/// The inputs from `subtracted` on, less those before.
///
/// # Safety
///
/// The job must be as its type says, and have one output.
#[inline(always)]
pub(super) unsafe fn run(
    job: &mut Job<'_>,
    kernels: Kernels,
    subtracted: usize,
    last_bytes: &LastBytes,
) {
    let Signature { layout, counts, accumulates, .. } = *job.signature;
    let (vector, most) = (kernels.vector_bytes(), kernels.target().flat_vectors());
    let (start, last, streams) =
        (job.range.start, job.last_bytes(), job.traffic == Traffic::Streamed);
    // Overwriting, it is quicker to sum the last bytes too, and to sum some bytes twice.
    let end = if accumulates { last.start } else { last.end & !(layout.lane().bytes() - 1) };
    let turns = (end - start) >> (vector * most).ilog2();
    let rest = start + turns * most * vector;
    let overlapped = (end - rest + vector - 1) & !(vector - 1);
    let (from, bytes) = match accumulates || start + overlapped > end {
        true => (rest, (end - rest) & !(vector - 1)),
        false => (end - overlapped, overlapped),
    };
    // The output follows the inputs in the frame, so accumulating only adds one more.
    let added = Count(counts.inputs - subtracted + usize::from(accumulates));
    let (subtracted, output) = (Count(subtracted), counts.shard(Slot::Output(0)));
    let flat =
        |n: usize, streams| op::Flat { subtracted, added, output, vectors: n as u8, streams };
    let (widest, narrower, masked);
    let mut waiting = NONE_WAITING;
    let mut queue = job.queue(kernels, &mut [], &mut waiting);
    // SAFETY: each kernel touches its vectors, or what its mask allows of one.
    unsafe {
        if turns > 0 {
            widest = Routine::of(kernels, flat(most, streams));
            queue.push(&widest, Course { turns, ..Course::at(start) }, rest - start);
        }
        if bytes > 0 {
            narrower = Routine::of(kernels, flat(bytes >> vector.ilog2(), false));
            queue.push(&narrower, Course::at(from), bytes);
        }
        if from + bytes < end {
            masked = Routine::of(kernels, op::FlatMasked { subtracted, added, output });
            queue.push_rows(&masked, from + bytes, 1, end - from - bytes);
        }
        last_bytes.queue(&mut queue, last);
    }
    queue.flush();
}
