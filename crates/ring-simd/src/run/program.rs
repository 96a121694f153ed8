//! A finished program, and the checks that make running it safe.

use alloc::{boxed::Box, vec, vec::Vec};
use core::ops::Range;

use ring_core::Layout;

use super::blocks::Blocks;
use super::frame::{Buffer, Frame};
use super::last_bytes::{self, LastBytes};
use super::passes::Job;
use super::scratch::{self, Scratch, SpareScratch};
use super::sum::Sum;
use super::{scalar, staging};
use crate::error::Error;
use crate::kernels::Kernels;
use crate::select::{self, Setting};
use crate::steps::{Counts, Description, Steps, Work};

/// What a [`Builder`](crate::Builder) has recorded.
pub(crate) struct Recording<'a> {
    pub(crate) layout: Layout,
    pub(crate) kernels: Option<Kernels>,
    pub(crate) counts: Counts,
    pub(crate) accumulates: bool,
    pub(crate) work: Work<&'a Steps>,
    pub(crate) last_bytes: Option<Vec<u8>>,
}

/// A linear map from input buffers to output buffers, made by a [`Builder`](crate::Builder).
///
/// Running allocates nothing on the SIMD back ends, with one exception: a program that needs over
/// 48 KiB of working memory keeps one such area, and a second thread that runs it meanwhile
/// allocates its own.
#[derive(Debug)]
pub struct Program {
    layout: Layout,
    counts: Counts,
    accumulates: bool,
    /// A small program drops this once it has kernels.
    work: Option<Box<Work>>,
    engine: Engine,
    last_bytes: LastBytes,
    spare: SpareScratch,
}

#[derive(Debug)]
#[allow(clippy::large_enum_variant, reason = "a box would cost every plan an allocation")]
enum Engine {
    Scalar,
    Sum(Kernels, Sum),
    Blocks(Kernels, Blocks),
}

impl Program {
    /// With `shared_spare` it is a small program.
    pub(crate) fn new(recording: Recording<'_>, shared_spare: Option<SpareScratch>) -> Self {
        let Recording { layout, kernels, counts, accumulates, work, last_bytes } = recording;
        let setting =
            kernels.map(|kernels| Setting { kernels, prime: layout.prime(), counts, accumulates });
        let engine = match (setting, work) {
            (None, _) => Engine::Scalar,
            (Some(it), Work::Sum { subtracted }) => {
                Engine::Sum(it.kernels, Sum::new(it, subtracted))
            }
            (Some(it), Work::Steps(steps)) => Engine::Blocks(it.kernels, Blocks::new(it, steps)),
        };
        let work = (shared_spare.is_none() || kernels.is_none()).then(|| match work {
            Work::Sum { subtracted } => Box::new(Work::Sum { subtracted }),
            Work::Steps(steps) => Box::new(Work::Steps(steps.clone())),
        });
        let (last_bytes, spare) =
            (LastBytes::new(last_bytes, setting), shared_spare.unwrap_or_default());
        let this = Self { layout, counts, accumulates, work, engine, last_bytes, spare };
        // The longest range that is padded has rows of under a vector.
        let padded = kernels
            .filter(|it| !it.target().has_masks())
            .map(|it| layout.prime() * it.vector_bytes() + layout.column_bytes());
        this.spare.reserve(this.scratch_bytes(usize::MAX, None).max(this.scratch_bytes(0, padded)));
        this
    }

    fn setting(&self, kernels: Kernels) -> Setting {
        let Self { counts, accumulates, .. } = *self;
        Setting { kernels, prime: self.layout.prime(), counts, accumulates }
    }

    /// The steps, and the kernels that take a whole block through each.
    pub fn describe(&self) -> Description {
        let ops = match (&self.engine, self.work.as_deref()) {
            (Engine::Scalar, _) => None,
            (Engine::Sum(_, sum), Some(_)) => Some(vec![(0, sum.kernel())]),
            (Engine::Blocks(kernels, _), Some(Work::Steps(steps))) => {
                Some(Blocks::trace(self.setting(*kernels), steps))
            }
            (Engine::Sum(..) | Engine::Blocks(..), _) => Some(Vec::new()),
        };
        Description::new(self.work.as_deref(), self.counts, ops.as_deref())
    }

    /// The memory that it owns, but for its spare scratch.
    #[doc(hidden)]
    pub fn heap_bytes(&self) -> usize {
        let engine = match &self.engine {
            Engine::Scalar => 0,
            Engine::Sum(_, sum) => sum.heap_bytes(),
            Engine::Blocks(_, blocks) => blocks.heap_bytes(),
        };
        let work = match self.work.as_deref() {
            Some(Work::Steps(steps)) => steps.bytes(),
            other => other.map_or(0, size_of_val),
        };
        engine + self.last_bytes.heap_bytes() + work
    }

    /// Runs over buffers of one length, with any alignment.
    #[inline]
    pub fn run<'a>(&self, buffers: impl IntoIterator<Item = Buffer<'a>>) -> Result<(), Error> {
        let mut frame = Frame::new();
        let len = self.checked(frame.collect(buffers, self.counts)?)?;
        // SAFETY: the buffers match the program, and nothing else can reach them.
        unsafe { self.run_range(&mut frame, 0..len, len) };
        Ok(())
    }

    /// The same for two lists, which is quicker. It says only whether the buffers suit the program.
    #[doc(hidden)]
    #[inline(always)]
    pub fn try_run<'a>(
        &self,
        inputs: impl Iterator<Item = &'a [u8]>,
        outputs: impl Iterator<Item = &'a mut [u8]>,
        len: usize,
    ) -> bool {
        let mut frame = Frame::new();
        let is_right =
            frame.extend(inputs.map(|it| (it.as_ptr(), it.len())), self.counts.inputs, len)
                && frame.extend(
                    outputs.map(|it| (it.as_mut_ptr().cast_const(), it.len())),
                    self.counts.outputs,
                    len,
                )
                && self.checked(len).is_ok();
        if is_right && len > 0 {
            // SAFETY: the buffers match the program, and nothing else can reach them.
            unsafe { self.run_range(&mut frame, 0..len, len) };
        }
        is_right
    }

    /// Like [`run`](Self::run), but spreads large buffers over the current rayon pool.
    #[cfg(feature = "rayon")]
    pub fn run_parallel<'a>(
        &self,
        buffers: impl IntoIterator<Item = Buffer<'a>>,
    ) -> Result<(), Error> {
        use rayon::prelude::*;

        let mut all = Frame::new();
        let len = self.checked(all.collect(buffers, self.counts)?)?;
        let piece = select::task_bytes(self.layout, self.counts.total());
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

    /// Given the inputs and then the outputs, the first offset at which an output is not what a run would
    /// make it. The program must overwrite all its outputs. Nothing is written.
    #[doc(hidden)]
    #[inline]
    pub fn find_difference<'a>(
        &self,
        buffers: impl Iterator<Item = &'a [u8]>,
    ) -> Result<Option<usize>, Error> {
        let parts =
            buffers.enumerate().map(|(n, it)| (n >= self.counts.inputs, it.as_ptr(), it.len()));
        let mut frame = Frame::new();
        let len = self.checked(frame.collect_parts(parts, self.counts)?)?;
        // SAFETY: the buffers match the program.
        Ok(unsafe { self.compare(&frame, len) })
    }

    /// # Safety
    ///
    /// The frame must have the program's buffers, of `len` bytes.
    unsafe fn compare(&self, given: &Frame, len: usize) -> Option<usize> {
        let (counts, piece) =
            (self.counts, select::compared_bytes(self.layout, self.counts.outputs));
        let (copy, mut frame, mut found) =
            (piece.min(len).next_multiple_of(64), Frame::new(), None);
        let overwrites = |n| match &self.engine {
            Engine::Blocks(_, blocks) => blocks.written.has(n),
            Engine::Scalar | Engine::Sum(..) => true,
        };
        // Stack scratch starts as anything, which must not be read.
        let is_cleared = self.accumulates
            || matches!(self.engine, Engine::Scalar)
            || !(0..counts.outputs).all(overwrites);
        let most = self.scratch_bytes(0, self.padded_len(len % piece).or(self.padded_len(piece)));
        scratch::with(counts.outputs * copy + most, &self.spare, |scratch| {
            let (copies, scratch) = scratch.split_at_mut(counts.outputs * copy);
            found = (0..len).step_by(piece).find_map(|start| {
                let range = start..len.min(start + piece);
                if is_cleared {
                    copies.fill(core::mem::MaybeUninit::new(0));
                }
                frame.copy_from(given, counts.inputs);
                copies
                    .chunks_mut(copy)
                    .for_each(|it| frame.push(it.as_mut_ptr().cast::<u8>().wrapping_sub(start)));
                // SAFETY: the outputs of this frame have the range, in the copies.
                unsafe { self.run_in(&mut self.job(&mut frame, range.clone(), 0), scratch) };
                let differences = (counts.inputs..counts.total()).filter_map(|n| {
                    // SAFETY: both frames have the range, and the run has written the copy.
                    let [made, stored] =
                        [&frame, given].map(|it| unsafe { it.bytes(n, range.clone()) });
                    (made != stored)
                        .then(|| made.iter().zip(stored).position(|(a, b)| a != b))?
                        .map(|at| start + at)
                });
                differences.min()
            });
        });
        found
    }

    #[inline(always)]
    fn checked(&self, len: usize) -> Result<usize, Error> {
        let unit = self.layout.column_bytes();
        if matches!(self.last_bytes, LastBytes::Refused) && !len.is_multiple_of(unit) {
            return Err(Error::PartialColumn { len, unit });
        }
        Ok(len)
    }

    #[inline(always)]
    fn job<'a>(&self, frame: &'a mut Frame, range: Range<usize>, total_bytes: usize) -> Job<'a> {
        let Self { layout, counts, accumulates, .. } = *self;
        let parts = layout.parts(range.len());
        Job { frame, counts, layout, accumulates, range, parts, padding: 0, total_bytes }
    }

    /// The length, if a range of it must be copied.
    #[inline(always)]
    fn padded_len(&self, len: usize) -> Option<usize> {
        let is_padded = match self.engine {
            Engine::Scalar => false,
            Engine::Sum(kernels, _) => select::pads_sum(kernels, self.layout, len),
            Engine::Blocks(kernels, _) => select::pads(kernels, self.layout, len),
        };
        is_padded.then_some(len)
    }

    /// The copies of a padded range come first.
    #[inline(always)]
    fn scratch_bytes(&self, total_bytes: usize, padded_len: Option<usize>) -> usize {
        padded_len.map_or(0, |len| staging::padded_bytes(self.counts.total(), len))
            + match &self.engine {
                Engine::Blocks(kernels, blocks) => {
                    blocks.scratch_bytes(self.setting(*kernels), self.layout, total_bytes)
                }
                Engine::Scalar | Engine::Sum(..) => 0,
            }
    }

    /// # Safety
    ///
    /// The frame must have the program's buffers, of `len` bytes. `range` must lie inside them, start
    /// at a block boundary, end at one or at `len`, and be in use by no other thread.
    #[inline(never)]
    unsafe fn run_range(&self, frame: &mut Frame, range: Range<usize>, len: usize) {
        let total_bytes = len.saturating_mul(self.counts.total());
        #[cfg(feature = "probe")]
        let total_bytes = crate::kernels::probe::current().total_bytes.unwrap_or(total_bytes);
        let bytes = self.scratch_bytes(total_bytes, self.padded_len(range.len()));
        let job = &mut self.job(frame, range, total_bytes);
        // SAFETY: the caller's duty is the same.
        scratch::with(bytes, &self.spare, |scratch| unsafe { self.run_in(job, scratch) });
    }

    /// # Safety
    ///
    /// The job's frame must have the program's buffers, and own its range of them.
    unsafe fn run_in(&self, job: &mut Job<'_>, scratch: &mut Scratch) {
        // SAFETY: the caller's duty is the same, and copies are the job's own.
        unsafe {
            if let Some(len) = self.padded_len(job.range.len()).filter(|_| job.padding == 0) {
                let (room, scratch) =
                    scratch.split_at_mut(staging::padded_bytes(self.counts.total(), len));
                let written =
                    if let Engine::Blocks(_, it) = &self.engine { Some(it.written) } else { None };
                return staging::padded(job, room, written, &mut |job| self.run_in(job, scratch));
            }
            match (&self.engine, &self.work) {
                (Engine::Sum(_, sum), _) => sum.run(job, &self.last_bytes),
                (Engine::Blocks(_, blocks), _) => blocks.run(job, &self.last_bytes, scratch),
                (Engine::Scalar, work) => work.iter().for_each(|work| scalar::run(work, job)),
            }
            if let LastBytes::Matrix(matrix) = &self.last_bytes {
                last_bytes::multiply_bytes(matrix, job);
            }
        }
    }
}
