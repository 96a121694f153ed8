//! A finished program, and the checks that make running it safe.

use alloc::{vec, vec::Vec};
use core::ops::Range;

use ring_core::Layout;
use ring_gen::frame::PACKET;

use crate::description::Description;
use crate::error::Error;
use crate::frame::{Buffer, Frame};
use crate::kernels::Kernels;
use crate::run::{self, Blocks, Job, LastBytes, Sum};
use crate::scalar;
use crate::slot::Counts;
use crate::steps::Work;

/// A linear map from input buffers to output buffers, made by a [`Builder`](crate::Builder).
///
/// Running allocates nothing on the SIMD back ends, with one exception: a program that needs over
/// 48 KiB of working memory keeps one such area, and a second thread that runs it meanwhile
/// allocates its own.
#[derive(Debug)]
pub struct Program {
    layout: Layout,
    counts: Counts,
    accumulate: bool,
    work: Work,
    engine: Engine,
    last_bytes: Option<LastBytes>,
}

#[derive(Debug)]
#[allow(clippy::large_enum_variant, reason = "a box would cost every plan an allocation")]
enum Engine {
    Scalar,
    Sum(Sum),
    Blocks(Blocks),
}

impl Program {
    pub(crate) fn new(
        layout: Layout,
        kernels: Option<Kernels>,
        counts: Counts,
        accumulate: bool,
        work: Work,
        matrix: Option<Vec<u8>>,
        usual_len: Option<usize>,
    ) -> Self {
        let engine = match (kernels, &work) {
            (None, _) => Engine::Scalar,
            (Some(kernels), Work::Sum { subtracted }) => Engine::Sum(Sum::new(
                kernels,
                counts,
                *subtracted,
                accumulate,
                layout.column_bytes(),
            )),
            (Some(kernels), Work::Steps(steps)) => Engine::Blocks(Blocks::new(
                kernels,
                layout,
                counts,
                accumulate,
                steps,
                usual_len.map(|len| layout.parts(len)),
            )),
        };
        let fitting = |kernels: Kernels| {
            if layout.column_bytes() <= PACKET / 2 { kernels.half_width() } else { kernels }
        };
        let last_bytes =
            matrix.map(|matrix| LastBytes::new(&matrix, kernels.map(fitting), counts, accumulate));
        Self { layout, counts, accumulate, work, engine, last_bytes }
    }

    /// The steps, and the kernels that take a whole block through each.
    pub fn describe(&self) -> Description {
        let ops = match (&self.engine, &self.work) {
            (Engine::Blocks(blocks), Work::Steps(steps)) => Some(blocks.trace(self.counts, steps)),
            (Engine::Sum(sum), _) => Some(vec![(0, sum.kernel())]),
            _ => None,
        };
        Description::new(&self.work, self.counts, ops.as_deref())
    }

    /// Runs over buffers of one length, with any alignment.
    pub fn run<'a>(&self, buffers: impl IntoIterator<Item = Buffer<'a>>) -> Result<(), Error> {
        let mut frame = Frame::new();
        let len = frame.collect(buffers, self.counts)?;
        self.check_length(len)?;
        // SAFETY: the buffers match the program, and nothing else can reach them.
        unsafe { self.run_range(&mut frame, 0..len, len) };
        Ok(())
    }

    /// Like [`run`](Self::run), but spreads large buffers over the current rayon pool.
    #[cfg(feature = "rayon")]
    pub fn run_parallel<'a>(
        &self,
        buffers: impl IntoIterator<Item = Buffer<'a>>,
    ) -> Result<(), Error> {
        use rayon::prelude::*;
        /// Enough work, over all buffers, to pay for handing it to another thread.
        const TASK_BYTES: usize = 1 << 20;

        let mut all = Frame::new();
        let len = all.collect(buffers, self.counts)?;
        self.check_length(len)?;
        let share = TASK_BYTES / self.counts.total().max(1);
        let piece = share.next_multiple_of(self.layout.block_bytes());
        let pieces = (len / piece).max(1);
        let run = |n: usize| {
            let (mut frame, end) =
                (Frame::new(), if n + 1 == pieces { len } else { (n + 1) * piece });
            frame.copy_from(&all, self.counts.total());
            // SAFETY: the buffers match the program, and the pieces are disjoint.
            unsafe { self.run_range(&mut frame, n * piece..end, len) };
        };
        if pieces == 1 {
            run(0)
        } else {
            (0..pieces).into_par_iter().for_each(run)
        }
        Ok(())
    }

    #[inline]
    fn check_length(&self, len: usize) -> Result<(), Error> {
        let unit = self.layout.column_bytes();
        if self.last_bytes.is_none() && !len.is_multiple_of(unit) {
            return Err(Error::PartialColumn { len, unit });
        }
        Ok(())
    }

    /// # Safety
    ///
    /// The frame must have the program's buffers, of `len` bytes. `range` must lie inside them, start
    /// at a block boundary, end at one or at `len`, and be in use by no other thread.
    unsafe fn run_range(&self, frame: &mut Frame, range: Range<usize>, len: usize) {
        let Self { layout, counts, accumulate, .. } = *self;
        debug_assert!(range.end <= len && range.start.is_multiple_of(layout.block_bytes()));
        let total_bytes = len.saturating_mul(counts.total());
        #[cfg(feature = "probe")]
        let total_bytes = crate::probe::total_bytes(total_bytes);
        let (job, last_bytes) = (
            &mut Job { frame, counts, layout, accumulate, range, total_bytes },
            self.last_bytes.as_ref(),
        );
        // SAFETY: the caller's duty is the same, and outputs overlap nothing.
        unsafe {
            match &self.engine {
                Engine::Sum(sum) => sum.run(job, last_bytes),
                Engine::Blocks(blocks) => blocks.run(job, last_bytes),
                Engine::Scalar => {
                    let inputs: Vec<_> =
                        (0..counts.inputs).map(|n| job.frame.bytes(n, job.range.clone())).collect();
                    let outputs = (counts.inputs..counts.total())
                        .map(|n| job.frame.bytes_mut(n, job.range.clone()));
                    scalar::run(
                        &self.work,
                        layout,
                        accumulate,
                        &inputs,
                        &mut outputs.collect::<Vec<_>>(),
                    );
                }
            }
            if let Some(bytes) = last_bytes.filter(|bytes| !bytes.has_kernel()) {
                run::by_reference(bytes, job);
            }
        }
    }
}
