//! A range of some buffers, and a queue of passes over it.

use core::mem::MaybeUninit;
use core::ops::Range;

use ring_core::Parts;
use ring_gen::frame::{PACKET, pass};

use super::frame::Frame;
use super::scratch::Scratch;
use crate::kernels::Kernels;
use crate::kernels::op::Address;
use crate::link::Routine;
use crate::select::{MAX_BLOCK_IN_PLACE, Traffic};
use crate::steps::Signature;

/// What a program is to be run on. Whoever makes one to run vouches that the frame has the program's
/// buffers, and that nothing else uses their range meanwhile.
pub(super) struct Job<'a> {
    pub(super) frame: &'a mut Frame,
    pub(super) signature: &'a Signature,
    /// It starts at a block boundary, or has room before it. Nothing after it is touched.
    pub(super) range: Range<usize>,
    /// Of the range.
    pub(super) parts: Parts,
    /// How many bytes before the range are the job's too. They may be spoilt.
    pub(super) padding: usize,
    pub(super) traffic: Traffic,
}

impl<'a> Job<'a> {
    #[inline(always)]
    pub(super) fn new(frame: &'a mut Frame, signature: &'a Signature, range: Range<usize>) -> Self {
        let parts = signature.layout.parts(range.len());
        Self { frame, signature, range, parts, padding: 0, traffic: Traffic::Cached }
    }

    /// The places of the outputs in the frame.
    #[inline]
    pub(super) fn outputs(&self) -> Range<usize> {
        self.signature.counts.inputs..self.signature.counts.total()
    }

    #[inline(always)]
    pub(super) fn last_bytes(&self) -> Range<usize> {
        self.range.start + self.parts.tail_start..self.range.end
    }

    #[inline(always)]
    pub(super) fn queue<'b>(
        &'b mut self,
        kernels: Kernels,
        scratch: &'b mut Scratch,
        waiting: &'b mut Waiting,
    ) -> Queue<'b> {
        let (bounds, is_large) =
            (self.range.start - self.padding..self.range.end, self.traffic > Traffic::Cached);
        Queue { is_large, ..Queue::new(self.frame, bounds, kernels, scratch, waiting) }
    }
}

/// How a pass moves over the shards, in the terms of [`pass`].
#[derive(Clone, Copy)]
pub(crate) struct Course {
    pub(crate) start: usize,
    pub(crate) step: usize,
    pub(crate) rounds: usize,
    pub(crate) pitch: usize,
    pub(crate) turns: usize,
}

impl Course {
    /// One round of one turn.
    #[inline(always)]
    pub(crate) fn at(start: usize) -> Self {
        Self { start, step: 0, rounds: 1, pitch: PACKET, turns: 1 }
    }
}

/// A vector that starts n bytes before the second packet has ones from byte n on, and one that starts
/// as far before the third has them up to there.
static MASKS: [[u8; PACKET]; 3] = [[0; _], [0xFF; _], [0; _]];

/// The room for a queue. Inside that, the compiler would spend time on clearing it.
pub(crate) type Waiting = [MaybeUninit<[u64; pass::WORDS]>; 8];
pub(crate) const NONE_WAITING: Waiting = [MaybeUninit::uninit(); _];

/// Entering the kernels has a cost, so passes wait here to go together. It takes a routine only if
/// the frame and the scratch have all that the routine needs.
pub(crate) struct Queue<'a> {
    frame: &'a mut Frame,
    /// The bytes of each buffer that may be touched.
    bounds: Range<usize>,
    pub(super) kernels: Kernels,
    scratch: &'a mut Scratch,
    passes: &'a mut Waiting,
    count: usize,
    /// Whether the buffers are too large for the caches.
    is_large: bool,
}

impl<'a> Queue<'a> {
    #[inline(always)]
    pub(crate) fn new(
        frame: &'a mut Frame,
        bounds: Range<usize>,
        kernels: Kernels,
        scratch: &'a mut Scratch,
        passes: &'a mut Waiting,
    ) -> Self {
        Self { frame, bounds, kernels, scratch, passes, count: 0, is_large: false }
    }

    /// A pass whose rounds touch `extent` bytes from their start, in whole vectors.
    ///
    /// # Safety
    ///
    /// That must be so, and the frame must own the queue's bounds in its buffers.
    #[inline(always)]
    pub(crate) unsafe fn push<const N: usize>(
        &mut self,
        routine: &'a Routine<N>,
        course: Course,
        extent: usize,
    ) {
        if course.rounds.min(course.turns) > 0 {
            self.check(course.start, (course.rounds - 1) * course.step + extent);
            // SAFETY: the caller's duty is the same.
            unsafe { self.push_masked(routine, course, 0..self.kernels.vector_bytes()) };
        }
    }

    /// Covers so many rows of `width` bytes, one after another, with a routine for one strip.
    ///
    /// Without masks, rows under a vector spoil up to a vector before them, unless the routine masks them.
    ///
    /// # Safety
    ///
    /// The routine must touch only a vector of those rows, and the frame own the queue's bounds.
    #[inline(always)]
    pub(super) unsafe fn push_rows<const N: usize>(
        &mut self,
        routine: &'a Routine<N>,
        start: usize,
        rows: usize,
        width: usize,
    ) {
        let vector = self.kernels.vector_bytes();
        let (rounds, rest) = (width >> vector.ilog2(), width & (vector - 1));
        let (course, has_masks) =
            (Course { pitch: width, ..Course::at(start) }, self.kernels.target().has_masks());
        // Masks of words need the row to start with one.
        let reach = (vector - rest) & !usize::from(has_masks);
        self.check(start, rows * width);
        assert!(rows * width <= MAX_BLOCK_IN_PLACE, "the zeros are as long as the rows");
        // SAFETY: each vector lies in its row, or is masked, or reaches back within the bounds.
        unsafe {
            if rest > 0 && rounds == 0 && self.bounds.start + reach <= start {
                self.push_masked(
                    routine,
                    Course { start: start - reach, ..course },
                    reach..reach + rest,
                );
            } else if rest > 0 {
                assert!(rounds > 0 || has_masks, "a short range is padded");
                self.push_masked(routine, course, 0..rest);
            }
            if rounds > 0 {
                let course = Course { start: start + rest, step: vector, rounds, ..course };
                self.push_masked(routine, course, 0..vector);
            }
        }
    }

    #[inline(always)]
    fn check(&self, start: usize, len: usize) {
        let Range { start: first, end } = self.bounds;
        assert!(first <= start && start + len <= end, "a pass stays in its buffers");
    }

    /// With masks the bytes that count start with a 16-bit word. Otherwise they start or end with the vector.
    #[inline(always)]
    unsafe fn push_masked<const N: usize>(
        &mut self,
        routine: &'a Routine<N>,
        course: Course,
        bytes: Range<usize>,
    ) {
        if self.count + 1 == self.passes.len() {
            self.flush_early();
        }
        let mut words = [0; pass::WORDS];
        words[pass::ROUTINE] =
            routine.address(self.kernels, self.frame.count(), self.scratch.len());
        (words[pass::START], words[pass::STEP]) = (course.start as u64, course.step as u64);
        (words[pass::ROUNDS], words[pass::TURNS]) = (course.rounds as u64, course.turns as u64);
        words[pass::PITCH] = course.pitch as u64;
        words[pass::MASK] = if self.kernels.target().has_masks() {
            let mask = |len: usize, n: u32| {
                u64::MAX.unbounded_shr((PACKET - (len >> n)) as u32) << (bytes.start >> n)
            };
            let even = bytes.len().next_multiple_of(2);
            words[pass::EVEN_WORDS] = mask(even, 1);
            words[pass::EVEN_LANES] = mask(even, self.kernels.lane_bytes().trailing_zeros());
            mask(bytes.len(), 0)
        } else {
            let first = if bytes.start > 0 { PACKET - bytes.start } else { 2 * PACKET - bytes.end };
            (Address::of(&MASKS).0 + first) as u64
        };
        self.passes[self.count].write(words);
        self.count += 1;
    }

    #[cold]
    fn flush_early(&mut self) {
        self.flush();
    }

    #[inline(always)]
    pub(crate) fn flush(&mut self) {
        if self.count > 0 {
            self.passes[core::mem::take(&mut self.count)].write([0; _]);
            let passes = self.passes.as_mut_ptr().cast();
            // SAFETY: the passes end with that mark, and whoever pushed them vouched for them.
            unsafe { self.frame.run(self.kernels, self.scratch, passes, self.is_large) };
        }
    }
}
