//! A range of some buffers, and a queue of passes over it.

use core::ops::Range;

use ring_core::Layout;

use crate::frame::{Frame, Pass};
use crate::kernels::Kernels;
use crate::slot::Counts;

/// What a program is to be run on.
pub(crate) struct Job<'a> {
    pub(crate) frame: &'a mut Frame,
    pub(crate) counts: Counts,
    pub(crate) layout: Layout,
    pub(crate) accumulate: bool,
    /// It starts at a block boundary. Nothing outside it is touched.
    pub(crate) range: Range<usize>,
    /// The size of all the whole buffers together, which says how they fit the caches.
    pub(crate) total_bytes: usize,
}

impl Job<'_> {
    /// The places of the outputs in the frame.
    #[inline]
    pub(super) fn outputs(&self) -> Range<usize> {
        self.counts.inputs..self.counts.total()
    }
}

/// Entering the kernels has a cost, so passes wait here to go together.
pub(super) struct Queue<'a> {
    frame: &'a mut Frame,
    scratch: *mut u8,
    kernels: Kernels,
    passes: [Pass; 5],
    count: usize,
}

impl<'a> Queue<'a> {
    #[inline(always)]
    pub(super) fn new(frame: &'a mut Frame, scratch: *mut u8, kernels: Kernels) -> Self {
        Self { frame, scratch, kernels, passes: [Pass::END; _], count: 0 }
    }

    /// # Safety
    ///
    /// The pass must be safe for [`Frame::run`] until the next [`flush`](Self::flush).
    #[inline(always)]
    pub(super) unsafe fn push(&mut self, kernels: Kernels, pass: Pass) {
        if self.count + 1 == self.passes.len() || !kernels.is_same(self.kernels) {
            self.flush();
            self.kernels = kernels;
        }
        self.passes[self.count] = pass;
        self.count += 1;
    }

    #[inline(always)]
    pub(super) fn flush(&mut self) {
        if self.count > 0 {
            self.passes[core::mem::take(&mut self.count)] = Pass::END;
            // SAFETY: whoever pushed the passes vouched for them.
            unsafe { self.frame.run(self.kernels, self.scratch, &mut self.passes) };
        }
    }
}
