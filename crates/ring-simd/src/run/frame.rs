//! The caller's slices as a table of addresses for the kernels, gathered without allocating.

use core::mem::MaybeUninit;
use core::ops::Range;
use core::{ptr, slice};

use ring_gen::frame::{self, PACKET, SHARDS};

use super::scratch::Scratch;
use crate::error::Error;
use crate::kernels::Kernels;
use crate::select::MAX_BLOCK_IN_PLACE;
use crate::steps::{Counts, MAX_BUFFERS};

/// One argument of a program. Inputs and outputs are each numbered in the order given.
#[derive(Debug)]
pub enum Buffer<'a> {
    /// Bytes to read.
    Input(&'a [u8]),
    /// Bytes to write.
    Output(&'a mut [u8]),
}

/// A block and a vector, for kernels to read in place of an absent input.
#[repr(align(64))]
struct Zeros([u8; MAX_BLOCK_IN_PLACE + PACKET]);

static ZEROS: Zeros = Zeros([0; _]);

/// The addresses of a program's inputs and then its outputs, after the kernels' own cells.
pub(crate) struct Frame {
    words: [MaybeUninit<u64>; SHARDS + 2 * MAX_BUFFERS],
    /// Where its addresses end. A count that started at 0 would make the compiler clear the words too.
    end: usize,
}

#[inline(always)]
fn address<T>(pointer: *const T) -> u64 {
    pointer.expose_provenance() as u64
}

impl Frame {
    #[inline(always)]
    pub(crate) const fn new() -> Self {
        Self { words: [MaybeUninit::uninit(); _], end: SHARDS }
    }

    /// Takes in the buffers if there are as many as `counts`, all of one length, and returns that.
    #[inline(always)]
    pub(super) fn collect<'a>(
        &mut self,
        buffers: impl IntoIterator<Item = Buffer<'a>>,
        counts: Counts,
    ) -> Result<usize, Error> {
        let (mut inputs, mut outputs, mut len) = (0, 0, None);
        for buffer in buffers {
            let (is_output, start, actual) = match buffer {
                Buffer::Input(bytes) => (false, bytes.as_ptr(), bytes.len()),
                Buffer::Output(bytes) => (true, bytes.as_mut_ptr().cast_const(), bytes.len()),
            };
            let (first, count) = if is_output { (counts.inputs, outputs) } else { (0, inputs) };
            let expected = *len.get_or_insert(actual);
            if count >= MAX_BUFFERS {
                return Err(Error::BufferIndex { index: MAX_BUFFERS });
            } else if actual != expected {
                return Err(Error::BufferLength { expected, actual });
            }
            self.words[SHARDS + first + count].write(address(start));
            (inputs, outputs) =
                (inputs + usize::from(!is_output), outputs + usize::from(is_output));
        }
        if inputs != counts.inputs {
            return Err(Error::InputCount { expected: counts.inputs, actual: inputs });
        } else if outputs != counts.outputs {
            return Err(Error::OutputCount { expected: counts.outputs, actual: outputs });
        }
        self.end = SHARDS + counts.total();
        Ok(len.unwrap_or(0))
    }

    /// Takes in more buffers, and says whether there were `count` of `len` bytes.
    #[inline(always)]
    pub(super) fn extend(
        &mut self,
        mut buffers: impl Iterator<Item = (*const u8, usize)>,
        count: usize,
        len: usize,
    ) -> bool {
        for word in &mut self.words[self.end..][..count] {
            match buffers.next() {
                Some((start, actual)) if actual == len => word.write(address(start)),
                _ => return false,
            };
        }
        self.end += count;
        buffers.next().is_none()
    }

    #[inline(always)]
    pub(crate) fn count(&self) -> usize {
        self.end - SHARDS
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, start: *const u8) {
        self.words[self.end].write(address(start));
        self.end += 1;
    }

    #[inline(always)]
    pub(super) fn starts(&self) -> impl Iterator<Item = *mut u8> + Clone {
        // SAFETY: each word below the count has been written.
        let starts = unsafe { self.words[SHARDS..self.end].assume_init_ref() };
        starts.iter().map(|&start| ptr::with_exposed_provenance_mut(start as usize))
    }

    #[inline(always)]
    fn start(&self, n: usize) -> *mut u8 {
        self.starts().nth(n).expect("the frame has that buffer")
    }

    /// # Safety
    ///
    /// Buffer n must have these bytes, which nothing may write meanwhile.
    #[inline(always)]
    pub(crate) unsafe fn bytes<'a>(&self, n: usize, range: Range<usize>) -> &'a [u8] {
        debug_assert!(range.start <= range.end);
        // SAFETY: the caller's duty is the same.
        unsafe { slice::from_raw_parts(self.start(n).wrapping_add(range.start), range.len()) }
    }

    /// # Safety
    ///
    /// Buffer n must be an output that has these bytes, which nothing else may use meanwhile.
    #[inline(always)]
    pub(crate) unsafe fn bytes_mut<'a>(&self, n: usize, range: Range<usize>) -> &'a mut [u8] {
        debug_assert!(range.start <= range.end);
        // SAFETY: the caller's duty is the same.
        unsafe { slice::from_raw_parts_mut(self.start(n).wrapping_add(range.start), range.len()) }
    }

    /// # Safety
    ///
    /// The passes must be as [`ring_gen::frame`] describes, with routines of these kernels. All that
    /// those touch in the frame's buffers and in `scratch` must be valid, and in use by nothing else.
    #[inline(always)]
    pub(super) unsafe fn run(
        &mut self,
        kernels: Kernels,
        scratch: &mut Scratch,
        passes: *mut u64,
        are_large: bool,
    ) {
        self.words[frame::PASS].write(address(passes));
        self.words[frame::OFFSET].write(0);
        self.words[frame::SCRATCH].write(address(scratch.as_mut_ptr()));
        self.words[frame::STRIP].write(0);
        self.words[frame::ZEROS].write(address(ZEROS.0.as_ptr()));
        self.words[frame::ARE_LARGE].write(are_large.into());
        // SAFETY: the cells are set, and the caller's duty is the rest.
        unsafe { kernels.enter(self.words.as_mut_ptr().cast()) };
    }
}
