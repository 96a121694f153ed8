//! A plain sum of buffers, which is the same in every layout because nothing is shifted.

use super::last_bytes::LastBytes;
use super::passes::{Course, Job, NONE_WAITING};
use crate::kernels::Kernels;
use crate::kernels::op::{self, Count};
use crate::link::{Linker, Routine};
use crate::select::{Setting, Traffic};
use crate::steps::{Signature, Slot};

#[derive(Debug)]
pub(super) struct Sum {
    /// For as many vectors at a time as a kernel can take. Others are linked for each call.
    pub(super) widest: op::Flat,
    routine: Routine<12>,
}

impl Sum {
    /// The inputs from `subtracted` on, less those before.
    pub(super) fn new(
        Setting { kernels, counts, accumulates, .. }: Setting,
        subtracted: usize,
    ) -> Self {
        // The output follows the inputs in the frame, so accumulating only adds one more.
        let added = counts.inputs - subtracted + usize::from(accumulates);
        let halves = [0, subtracted.div_ceil(2), subtracted, subtracted + added.div_ceil(2)];
        let widest = op::Flat {
            counts: [subtracted, added].map(Count),
            halves: halves.map(|n| Count(n * size_of::<u64>())),
            output: counts.shard(Slot::Output(0)),
            vectors: kernels.target().flat_vectors() as u8,
            fetches: false,
            streams: false,
        };
        let mut linker = Linker::new(kernels, 0);
        linker.push(&widest);
        Self { widest, routine: linker.finish() }
    }

    /// # Safety
    ///
    /// The job must be as its type says, for the program of this sum.
    #[inline(always)]
    pub(super) unsafe fn run(&self, job: &mut Job<'_>, kernels: Kernels, last_bytes: &LastBytes) {
        let Signature { layout, accumulates, .. } = *job.signature;
        let (vector, most) = (kernels.vector_bytes(), usize::from(self.widest.vectors));
        let (start, last, traffic) = (job.range.start, job.last_bytes(), job.traffic);
        // Overwriting, it is quicker to sum the last bytes too, and to sum some bytes twice.
        let end = if accumulates { last.start } else { last.end & !(layout.lane().bytes() - 1) };
        let turns = (end - start) >> (vector * most).ilog2();
        let rest = start + turns * most * vector;
        // The rest takes one turn of a narrower kernel, or two.
        let halves = 1 + usize::from(end - rest > most / 2 * vector);
        let overlapped = (end - rest + halves * vector - 1) & !(halves * vector - 1);
        let (from, bytes) = match accumulates || start + overlapped > end {
            true => (rest, (end - rest) & !(halves * vector - 1)),
            false => (end - overlapped, overlapped),
        };
        let (mut widest, mut waiting) = (&self.routine, NONE_WAITING);
        let (mut large, mut narrower, mut masked);
        if traffic > Traffic::Cached {
            let streams = traffic == Traffic::Streamed;
            large = Linker::new(kernels, 0);
            widest = large.push(&op::Flat { fetches: true, streams, ..self.widest }).end();
        }
        let mut queue = job.queue(kernels, &mut [], &mut waiting);
        // SAFETY: each kernel touches its vectors, or what its mask allows of one.
        unsafe {
            queue.push(widest, Course { turns, ..Course::at(start) }, rest - start);
            if bytes > 0 {
                let vectors = (bytes >> (halves * vector).ilog2()) as u8;
                narrower = Linker::<12>::new(kernels, 0);
                let routine = narrower.push(&op::Flat { vectors, ..self.widest }).end();
                queue.push(routine, Course { turns: halves, ..Course::at(from) }, bytes);
            }
            if from + bytes < end {
                let op::Flat { counts, halves, output, .. } = self.widest;
                masked = Linker::<12>::new(kernels, 0);
                let routine = masked.push(&op::FlatMasked { counts, halves, output }).end();
                queue.push_rows(routine, from + bytes, 1, end - from - bytes);
            }
            last_bytes.queue(&mut queue, last);
        }
        queue.flush();
    }
}
