//! A finished program, and the checks that make running it safe.

use core::ops::Range;

use ring_core::Layout;

use crate::buffers::{Buffers, Tables};
use crate::executor::{self, Steps};
use crate::kernels::{Kernels, field, flat};
use crate::{Buffer, Error, scalar};

/// A linear map from input buffers to output buffers, made by a [`Builder`](crate::Builder).
///
/// Running allocates nothing on the SIMD back ends, with one exception: a program that needs over
/// 48 KiB of working memory keeps one such area, and a second thread that runs it meanwhile
/// allocates its own.
#[derive(Debug)]
pub struct Program {
    pub(crate) layout: Layout,
    pub(crate) kernels: Option<&'static Kernels>,
    pub(crate) inputs: usize,
    pub(crate) outputs: usize,
    pub(crate) accumulate: bool,
    pub(crate) body: Body,
    pub(crate) last_bytes: Option<field::Matrix>,
}

#[derive(Debug)]
pub(crate) enum Body {
    Flat(flat::Sum),
    Steps(Steps),
}

impl Program {
    /// Runs over buffers of one length, with any alignment.
    pub fn run<'a>(&self, buffers: impl IntoIterator<Item = Buffer<'a>>) -> Result<(), Error> {
        let mut tables = Tables::new();
        let buffers = tables.collect(buffers, self.inputs, self.outputs)?;
        self.check_length(buffers.len)?;
        // SAFETY: the buffers match the program, and nothing else can reach them.
        unsafe { self.run_range(&buffers, 0..buffers.len) };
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

        let mut tables = Tables::new();
        let buffers = tables.collect(buffers, self.inputs, self.outputs)?;
        self.check_length(buffers.len)?;
        let share = TASK_BYTES / (self.inputs + self.outputs).max(1);
        let piece = share.next_multiple_of(self.layout.block_bytes());
        // The last piece takes the remainder, so that it is longer than any vector.
        let pieces = (buffers.len / piece).max(1);
        let run = |n: usize| {
            let end = if n + 1 == pieces { buffers.len } else { (n + 1) * piece };
            // SAFETY: the buffers match the program, and the pieces are disjoint and long.
            unsafe { self.run_range(&buffers, n * piece..end) };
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
    /// `buffers` must have the program's counts. `range` must lie inside them, start at a block
    /// boundary, be the whole or at least a packet long, and be in use by no other thread.
    unsafe fn run_range(&self, buffers: &Buffers<'_>, range: Range<usize>) {
        // SAFETY: the caller's duty is the same.
        unsafe {
            match self.kernels {
                Some(kernels) => executor::run(self, kernels, buffers, range),
                None => scalar::run(self, buffers, range),
            }
        }
    }
}
