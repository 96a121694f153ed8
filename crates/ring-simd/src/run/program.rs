//! A finished program, and the checks that make running it safe.

use alloc::{boxed::Box, vec::Vec};
use core::{mem::take, ops::Range};

use super::blocks::Blocks;
use super::frame::{Buffer, Frame};
use super::last_bytes::{self, LastBytes};
use super::passes::Job;
use super::pieces::{self, Deliver, Pieces};
use super::scratch::{self, Scratch, SpareScratch};
use super::{scalar, sum::Sum};
use crate::error::Error;
use crate::kernels::{Kernels, op::Op};
use crate::lower::lower;
use crate::select::{self, Setting, Traffic};
use crate::steps::{Counts, Description, Operation, Signature, Steps};

/// A linear map from input buffers to output buffers, made by a [`Builder`](crate::Builder).
///
/// Running allocates nothing on the SIMD back ends, with one exception: a program that needs over
/// 48 KiB of working memory keeps one such area, and a second thread that runs it meanwhile
/// allocates its own.
#[derive(Debug)]
pub struct Program {
    signature: Signature,
    /// A small program drops these once it has kernels.
    steps: Option<Box<Steps>>,
    engine: Engine,
    last_bytes: LastBytes,
    /// A shorter range is copied.
    shortest: usize,
    /// What a job needs.
    scratch_bytes: usize,
    spare: SpareScratch,
}

#[derive(Debug)]
enum Engine {
    Scalar,
    Sum(Kernels, Box<Sum>),
    Blocks(Kernels, Blocks),
}

impl Program {
    /// With `shared_spare` it is a small program.
    #[inline(always)]
    pub(crate) fn new(
        mut signature: Signature,
        kernels: Option<Kernels>,
        steps: &mut Steps,
        last_bytes: Option<Vec<u8>>,
        shared_spare: Option<SpareScratch>,
    ) -> Self {
        // The scalar back end makes slices of its outputs, so even their copies must hold something.
        signature.keeps_outputs |= kernels.is_none();
        let setting = kernels.map(|it| Setting::new(it, &signature));
        let engine = match (setting, steps.list.first().map(|step| step.operation)) {
            (None, _) => Engine::Scalar,
            (Some(it), Some(Operation::PlainSum { subtracted })) => {
                Engine::Sum(it.kernels, Box::new(Sum::new(it, subtracted.into())))
            }
            (Some(it), _) => Engine::Blocks(it.kernels, Blocks::new(it, steps)),
        };
        let is_sum = matches!(engine, Engine::Sum(..));
        let scratch_bytes = match &engine {
            Engine::Blocks(_, blocks) => blocks.scratch_bytes(&signature),
            Engine::Scalar | Engine::Sum(..) => 0,
        };
        let shortest =
            kernels.map_or(0, |it| select::shortest_in_place(it, signature.layout, is_sum));
        let steps = (shared_spare.is_none() || kernels.is_none()).then(|| Box::new(take(steps)));
        let (last_bytes, spare) =
            (LastBytes::new(last_bytes, setting), shared_spare.unwrap_or_default());
        let pieces =
            Pieces { bytes: select::streamed_bytes(&signature, is_sum).unwrap_or(0), shortest };
        spare.reserve(scratch_bytes + pieces.room_bytes(signature.counts));
        Self { signature, steps, engine, last_bytes, shortest, scratch_bytes, spare }
    }

    /// The steps, and the kernels that take a whole block through each.
    pub fn describe(&self) -> Description {
        let (none, mut ops) = (Steps::default(), Vec::new());
        let steps = self.steps.as_deref().unwrap_or(&none);
        match self.engine {
            Engine::Scalar => return Description::new(steps, None),
            _ if steps.list.is_empty() => {}
            Engine::Sum(_, ref sum) => ops.push((0, sum.op.key())),
            Engine::Blocks(kernels, _) => {
                let setting = Setting::new(kernels, &self.signature);
                lower(setting, steps, setting.methods(steps).whole, Some(&mut ops));
            }
        }
        Description::new(steps, Some(&ops))
    }

    /// At least the memory that it owns, but for its spare scratch.
    #[doc(hidden)]
    pub fn heap_bytes(&self) -> usize {
        let routines = match &self.engine {
            Engine::Scalar => 0,
            Engine::Sum(..) => size_of::<Sum>(),
            Engine::Blocks(_, blocks) => blocks.heap_bytes(),
        };
        routines + self.last_bytes.heap_bytes() + self.steps.as_deref().map_or(0, Steps::bytes)
    }

    /// Runs over buffers of one length, with any alignment.
    #[inline]
    pub fn run<'a>(&self, buffers: impl IntoIterator<Item = Buffer<'a>>) -> Result<(), Error> {
        let mut frame = Frame::new();
        let len = self.checked(frame.collect(buffers, self.signature.counts)?)?;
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
        let (mut frame, counts) = (Frame::new(), self.signature.counts);
        let outputs = outputs.map(|it| (it.as_mut_ptr().cast_const(), it.len()));
        let is_right = frame.extend(inputs.map(|it| (it.as_ptr(), it.len())), counts.inputs, len)
            && frame.extend(outputs, counts.outputs, len)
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

        let (mut all, Signature { layout, counts, .. }) = (Frame::new(), self.signature);
        let len = self.checked(all.collect(buffers, counts)?)?;
        let piece = select::task_bytes(layout, counts.total());
        let pieces = (len / piece).max(1);
        let run = |n: usize| {
            let (mut frame, end) =
                (Frame::new(), if n + 1 == pieces { len } else { (n + 1) * piece });
            all.starts().for_each(|start| frame.push(start));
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
        let (mut frame, Signature { layout, counts, .. }) = (Frame::new(), self.signature);
        let all = Counts { inputs: counts.total(), outputs: 0 };
        let len = self.checked(frame.collect(buffers.map(Buffer::Input), all)?)?;
        let job = Job::new(&mut frame, &self.signature, 0..len);
        let bytes = select::compared_bytes(layout, counts.outputs);
        // SAFETY: the buffers match the program, and the outputs are only read.
        Ok(unsafe { self.run_pieces(&job, bytes, pieces::compare) })
    }

    #[inline(always)]
    fn checked(&self, len: usize) -> Result<usize, Error> {
        let unit = self.signature.layout.column_bytes();
        if matches!(self.last_bytes, LastBytes::Refused) && !len.is_multiple_of(unit) {
            return Err(Error::PartialColumn { len, unit });
        }
        Ok(len)
    }

    /// # Safety
    ///
    /// The frame must have the program's buffers, of `len` bytes. `range` must lie inside them, start
    /// at a block boundary, end at one or at `len`, and be in use by no other thread.
    #[inline(never)]
    unsafe fn run_range(&self, frame: &mut Frame, range: Range<usize>, len: usize) {
        let total_bytes = len.saturating_mul(self.signature.counts.total());
        #[cfg(feature = "probe")]
        let total_bytes = crate::kernels::probe::current().total_bytes.unwrap_or(total_bytes);
        let (is_short, job) =
            (range.len() < self.shortest, &mut Job::new(frame, &self.signature, range));
        if total_bytes >= select::LARGE {
            job.traffic = self.traffic(job, total_bytes);
        }
        // SAFETY: the caller's duty is the same.
        unsafe {
            match job.traffic {
                _ if is_short => _ = self.run_pieces(job, self.shortest, pieces::store),
                Traffic::Copied(bytes) => _ = self.run_pieces(job, bytes, pieces::stream),
                _ => scratch::with(self.scratch_bytes, &self.spare, |it| self.run_job(job, it)),
            }
        }
        if job.traffic > Traffic::Prefetched {
            pieces::fence();
        }
    }

    #[cold]
    fn traffic(&self, job: &Job<'_>, total_bytes: usize) -> Traffic {
        let (kernels, abilities) = match &self.engine {
            Engine::Scalar => return Traffic::Cached,
            Engine::Sum(kernels, _) => (*kernels, (true, true)),
            Engine::Blocks(kernels, blocks) => (*kernels, (false, blocks.streaming.is_some())),
        };
        let outputs = job.frame.starts().skip(job.outputs().start);
        let bits = outputs.fold(0, |bits, start| bits | (start.addr() + job.range.start));
        select::traffic(kernels, &self.signature, abilities, (total_bytes, bits))
    }

    /// # Safety
    ///
    /// As [`Pieces::run`].
    #[inline(never)]
    unsafe fn run_pieces(&self, job: &Job<'_>, bytes: usize, deliver: Deliver) -> Option<usize> {
        let (len, mut stop) = (job.range.len().max(1), None);
        let pieces = Pieces { bytes: bytes.min(len), shortest: self.shortest.min(len + 1) };
        let room = pieces.room_bytes(self.signature.counts);
        scratch::with(room + self.scratch_bytes, &self.spare, |scratch| {
            let (room, scratch) = scratch.split_at_mut(room);
            // SAFETY: the caller's duty is the same, and each piece is a job of its own.
            stop = unsafe { pieces.run(job, room, &mut |job| self.run_job(job, scratch), deliver) };
        });
        stop
    }

    /// # Safety
    ///
    /// The job must be as its type says, for this program.
    unsafe fn run_job(&self, job: &mut Job<'_>, scratch: &mut Scratch) {
        // SAFETY: the caller's duty is the same.
        unsafe {
            match self.engine {
                Engine::Sum(kernels, ref it) => it.run(job, kernels, &self.last_bytes),
                Engine::Blocks(kernels, ref it) => it.run(job, kernels, &self.last_bytes, scratch),
                Engine::Scalar => self.steps.iter().for_each(|steps| scalar::run(steps, job)),
            }
            if let LastBytes::Matrix(matrix) = &self.last_bytes {
                last_bytes::multiply_bytes(matrix, job);
            }
        }
    }
}
