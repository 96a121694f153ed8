//! A plain sum of buffers, which is the same in every layout because nothing is shifted.

use super::last_bytes::LastBytes;
use super::passes::{Course, Job, NONE_WAITING};
use crate::kernels::Kernels;
use crate::kernels::op::{self, Count, Op};
use crate::link::{Linker, Routine};
use crate::select::{Setting, Traffic};
use crate::steps::{Signature, Slot};

/// The words of a routine with one `flat`.
const WORDS: usize = 12;

/// Each routine takes what the one before it leaves.
#[derive(Debug)]
pub(super) struct Sum {
    /// The op of `wide`. For large buffers, it is changed and linked for the call.
    pub(super) op: op::Flat,
    wide: Routine<WORDS>,
    narrow: Routine<WORDS>,
    masked: Routine<WORDS>,
}

#[inline(never)]
fn routine(kernels: Kernels, op: &impl Op) -> Routine<WORDS> {
    let mut linker = Linker::new(kernels, 0);
    linker.push(op);
    linker.finish()
}

impl Sum {
    /// The inputs from `subtracted` on, less those before.
    pub(super) fn new(
        Setting { kernels, counts, accumulates, .. }: Setting,
        subtracted: usize,
    ) -> Self {
        // The output follows the inputs in the frame, so accumulating only adds one more.
        let added = counts.inputs - subtracted + usize::from(accumulates);
        let halves = [0, subtracted.div_ceil(2), subtracted, subtracted + added.div_ceil(2)]
            .map(|n| Count(n * size_of::<u64>()));
        let (output, counts) = (counts.shard(Slot::Output(0)), [subtracted, added].map(Count));
        let [op, narrow] = kernels.target().flat_vectors().map(|vectors| op::Flat {
            counts,
            halves,
            output,
            vectors,
            fetches: false,
            streams: false,
        });
        Self {
            op,
            wide: routine(kernels, &op),
            narrow: routine(kernels, &narrow),
            masked: routine(kernels, &op::FlatMasked { counts, halves, output }),
        }
    }

    /// # Safety
    ///
    /// The job must be as its type says, for the program of this sum.
    #[inline(always)]
    pub(super) unsafe fn run(&self, job: &mut Job<'_>, kernels: Kernels, last_bytes: &LastBytes) {
        let Signature { layout, accumulates, .. } = *job.signature;
        let (start, last, traffic) = (job.range.start, job.last_bytes(), job.traffic);
        let [wide_turn, narrow_turn] =
            kernels.target().flat_vectors().map(|it| usize::from(it) * kernels.vector_bytes());
        // Overwriting, it is quicker to sum the last bytes too, and to sum some bytes twice.
        let end = if accumulates { last.start } else { last.end & !(layout.lane().bytes() - 1) };
        let wide_bytes = (end - start) & !(wide_turn - 1);
        let rest = end - start - wide_bytes;
        let overlapped = (rest + narrow_turn - 1) & !(narrow_turn - 1);
        let narrow = match accumulates || start + overlapped > end {
            true => end - rest..end - (rest & (narrow_turn - 1)),
            false => end - overlapped..end,
        };
        let (large, mut wide, mut waiting) = (&mut None, &self.wide, NONE_WAITING);
        if traffic > Traffic::Cached {
            let streams = traffic == Traffic::Streamed;
            wide = large.insert(routine(kernels, &op::Flat { fetches: true, streams, ..self.op }));
        }
        let course = |start, bytes: usize, turn: usize| Course {
            turns: bytes >> turn.trailing_zeros(),
            ..Course::at(start)
        };
        let mut queue = job.queue(kernels, &mut [], &mut waiting);
        // SAFETY: each kernel touches its vectors, or what its mask allows of one.
        unsafe {
            queue.push(wide, course(start, wide_bytes, wide_turn), wide_bytes);
            queue.push(&self.narrow, course(narrow.start, narrow.len(), narrow_turn), narrow.len());
            if narrow.end < end {
                queue.push_rows(&self.masked, narrow.end, 1, end - narrow.end);
            }
            last_bytes.queue(&mut queue, last);
        }
        queue.flush();
    }
}
