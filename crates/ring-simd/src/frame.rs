//! The caller's slices as a table of addresses for the kernels, gathered without allocating.

use core::mem::MaybeUninit;
use core::ops::Range;
use core::{ptr, slice};

use ring_gen::frame::{self, PACKET, SHARDS, pass};

use crate::error::Error;
use crate::kernels::Kernels;
use crate::slot::{Counts, MAX_BUFFERS};

/// One argument of a program. Inputs and outputs are each numbered in the order given.
#[derive(Debug)]
pub enum Buffer<'a> {
    /// Bytes to read.
    Input(&'a [u8]),
    /// Bytes to write.
    Output(&'a mut [u8]),
}

/// A block of the largest prime, for kernels to read in place of an absent input.
#[repr(align(64))]
struct Zeros([u8; ring_core::primes::MAX_PRIME * PACKET]);

static ZEROS: Zeros = Zeros([0; _]);

/// Some rounds of a list of ops.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct Pass([u64; pass::WORDS]);

impl Pass {
    pub(crate) const END: Self = Self([0; _]);

    #[inline(always)]
    pub(crate) fn new(ops: &[u64], start: usize, step: usize, rounds: usize, pitch: usize) -> Self {
        debug_assert!(rounds > 0);
        let mut words = [0; pass::WORDS];
        (words[pass::OPS], words[pass::START]) = (address(ops.as_ptr()), start as u64);
        (words[pass::STEP], words[pass::ROUNDS]) = (step as u64, rounds as u64);
        words[pass::PITCH] = pitch as u64;
        Self(words)
    }

    /// Over whole blocks, with ops that cover a packet of each row, or half of one.
    #[inline(always)]
    pub(crate) fn over_blocks(
        ops: &[u64],
        width: usize,
        start: usize,
        block: usize,
        blocks: usize,
    ) -> Self {
        debug_assert!(width == PACKET || 2 * width == PACKET);
        if width == PACKET {
            return Self::new(ops, start, block, blocks, PACKET);
        }
        let mut pass = Self::new(ops, start, width, 2 * blocks, PACKET);
        pass.0[pass::TOGGLE] = (width ^ (block - width)) as u64;
        pass
    }
}

#[inline(always)]
pub(crate) fn address<T>(pointer: *const T) -> u64 {
    pointer.expose_provenance() as u64
}

/// The addresses of a program's inputs and then its outputs, after the kernels' own cells.
pub(crate) struct Frame([MaybeUninit<u64>; SHARDS + 2 * MAX_BUFFERS]);

impl Frame {
    #[inline(always)]
    pub(crate) const fn new() -> Self {
        Self([MaybeUninit::uninit(); _])
    }

    /// Takes in the buffers if there are as many as `counts`, all of one length, and returns that.
    #[inline]
    pub(crate) fn collect<'a>(
        &mut self,
        buffers: impl IntoIterator<Item = Buffer<'a>>,
        counts: Counts,
    ) -> Result<usize, Error> {
        let (mut inputs, mut outputs, mut len) = (0, 0, None);
        for buffer in buffers {
            let (count, first, start, actual) = match buffer {
                Buffer::Input(bytes) => (&mut inputs, 0, bytes.as_ptr(), bytes.len()),
                Buffer::Output(bytes) => {
                    (&mut outputs, counts.inputs, bytes.as_mut_ptr().cast_const(), bytes.len())
                }
            };
            let expected = *len.get_or_insert(actual);
            if *count >= MAX_BUFFERS {
                return Err(Error::BufferIndex { index: MAX_BUFFERS });
            } else if actual != expected {
                return Err(Error::BufferLength { expected, actual });
            }
            self.set(first.min(MAX_BUFFERS) + *count, start);
            *count += 1;
        }
        if inputs != counts.inputs {
            Err(Error::InputCount { expected: counts.inputs, actual: inputs })
        } else if outputs != counts.outputs {
            Err(Error::OutputCount { expected: counts.outputs, actual: outputs })
        } else {
            Ok(len.unwrap_or(0))
        }
    }

    #[inline(always)]
    pub(crate) fn set(&mut self, n: usize, start: *const u8) {
        self.0[SHARDS + n].write(address(start));
    }

    /// # Safety
    ///
    /// Buffer n must have been set.
    #[inline(always)]
    pub(crate) unsafe fn start(&self, n: usize) -> *mut u8 {
        // SAFETY: the caller's duty is the same.
        ptr::with_exposed_provenance_mut(unsafe { self.0[SHARDS + n].assume_init() } as usize)
    }

    /// # Safety
    ///
    /// Buffer n must have been set and have these bytes, which nothing may write meanwhile.
    #[inline(always)]
    pub(crate) unsafe fn bytes<'a>(&self, n: usize, range: Range<usize>) -> &'a [u8] {
        debug_assert!(range.start <= range.end);
        // SAFETY: the caller's duty is the same.
        unsafe { slice::from_raw_parts(self.start(n).add(range.start), range.len()) }
    }

    /// # Safety
    ///
    /// Buffer n must be an output that has these bytes, which nothing else may use meanwhile.
    #[inline(always)]
    pub(crate) unsafe fn bytes_mut<'a>(&self, n: usize, range: Range<usize>) -> &'a mut [u8] {
        debug_assert!(range.start <= range.end);
        // SAFETY: the caller's duty is the same.
        unsafe { slice::from_raw_parts_mut(self.start(n).add(range.start), range.len()) }
    }

    /// Makes this frame name the first `count` buffers of another.
    pub(crate) fn copy_from(&mut self, other: &Self, count: usize) {
        self.0[..SHARDS + count].copy_from_slice(&other.0[..SHARDS + count]);
    }

    /// # Safety
    ///
    /// The passes must end with [`Pass::END`] and have ops of these kernels. All that those touch in
    /// the frame's buffers and in `scratch` must be valid, and in use by nothing else.
    #[inline(always)]
    pub(crate) unsafe fn run(&mut self, kernels: Kernels, scratch: *mut u8, passes: &mut [Pass]) {
        debug_assert!(passes.iter().any(|pass| pass.0[pass::OPS] == 0));
        #[cfg(feature = "probe")]
        // SAFETY: the caller's duty is the same.
        unsafe {
            crate::probe::observe(kernels, passes.iter().map(|pass| pass.0))
        };
        self.0[frame::PASS].write(address(passes.as_mut_ptr()));
        self.0[frame::OFFSET].write(0);
        self.0[frame::SCRATCH].write(address(scratch));
        self.0[frame::ZEROS].write(address(ZEROS.0.as_ptr()));
        // SAFETY: the cells are set, and the caller's duty is the rest.
        unsafe { kernels.enter(self.0.as_mut_ptr().cast()) };
    }
}
