//! A range of some buffers, and a queue of passes over it.

use core::mem::MaybeUninit;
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

/// The room for a queue. Inside that, the compiler would spend time on clearing it.
pub(super) type Waiting = [MaybeUninit<Pass>; 6];
pub(super) const NONE_WAITING: Waiting = [MaybeUninit::uninit(); _];

/// Entering the kernels has a cost, so up to five passes wait here to go together.
pub(super) struct Queue<'a> {
    frame: &'a mut Frame,
    scratch: *mut u8,
    kernels: Kernels,
    passes: &'a mut Waiting,
    count: usize,
}

impl<'a> Queue<'a> {
    #[inline(always)]
    pub(super) fn new(
        frame: &'a mut Frame,
        scratch: *mut u8,
        kernels: Kernels,
        passes: &'a mut Waiting,
    ) -> Self {
        Self { frame, scratch, kernels, passes, count: 0 }
    }

    /// # Safety
    ///
    /// The pass must be safe for [`Frame::run`] until the next [`flush`](Self::flush).
    #[inline(always)]
    pub(super) unsafe fn push(&mut self, kernels: Kernels, pass: Pass) {
        debug_assert!(self.count + 1 < self.passes.len());
        if !kernels.is_same(self.kernels) {
            self.flush();
            self.kernels = kernels;
        }
        self.passes[self.count].write(pass);
        self.count += 1;
    }

    #[inline(always)]
    pub(super) fn flush(&mut self) {
        if self.count > 0 {
            let count = core::mem::take(&mut self.count);
            self.passes[count].write(Pass::END);
            // SAFETY: these passes are written, and whoever pushed them vouched for them.
            unsafe {
                self.frame.run(self.kernels, self.scratch, self.passes[..=count].assume_init_mut())
            };
        }
    }
}
