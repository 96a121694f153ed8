//! The caller's slices as checked pointer tables, gathered without allocating.

use core::marker::PhantomData;
use core::mem::MaybeUninit;

use crate::Error;

/// The most inputs, and the most outputs, of a program.
pub(crate) const MAX_BUFFERS: usize = ring_core::MAX_SHARDS;

pub(crate) const SLOTS: usize = 2 * MAX_BUFFERS;

/// One argument of a program. Inputs and outputs are each numbered in the order given.
#[derive(Debug)]
pub enum Buffer<'a> {
    /// Bytes to read.
    Input(&'a [u8]),
    /// Bytes to write.
    Output(&'a mut [u8]),
}

/// Room for the pointers of a [`Buffers`].
#[repr(C)]
pub(crate) struct Tables {
    inputs: [MaybeUninit<*const u8>; MAX_BUFFERS],
    outputs: [MaybeUninit<*mut u8>; MAX_BUFFERS],
}

/// Buffers of `len` bytes each. No output overlaps any other buffer.
pub(crate) struct Buffers<'a> {
    pub(crate) inputs: &'a [*const u8],
    pub(crate) outputs: &'a [*mut u8],
    /// Both lists, indexed by slot.
    pub(crate) table: *const *mut u8,
    pub(crate) len: usize,
    borrow: PhantomData<&'a mut [u8]>,
}

// SAFETY: the pointers come from slices, which may cross threads. Writing through them is unsafe,
// and whoever does so keeps threads to disjoint ranges.
unsafe impl Sync for Buffers<'_> {}

impl Tables {
    #[inline(always)]
    pub(crate) const fn new() -> Self {
        Self {
            inputs: [MaybeUninit::uninit(); MAX_BUFFERS],
            outputs: [MaybeUninit::uninit(); MAX_BUFFERS],
        }
    }

    /// Checks that there are this many inputs and outputs, all of one length.
    #[inline]
    pub(crate) fn collect<'t, 'a: 't>(
        &'t mut self,
        buffers: impl IntoIterator<Item = Buffer<'a>>,
        expected_inputs: usize,
        expected_outputs: usize,
    ) -> Result<Buffers<'t>, Error> {
        fn push<T>(
            table: &mut [MaybeUninit<T>],
            count: &mut usize,
            pointer: T,
        ) -> Result<(), Error> {
            table.get_mut(*count).ok_or(Error::BufferIndex { index: *count })?.write(pointer);
            *count += 1;
            Ok(())
        }
        let (mut inputs, mut outputs, mut len) = (0, 0, None);
        for buffer in buffers {
            let actual = match buffer {
                Buffer::Input(bytes) => {
                    push(&mut self.inputs, &mut inputs, bytes.as_ptr())?;
                    bytes.len()
                }
                Buffer::Output(bytes) => {
                    let len = bytes.len();
                    push(&mut self.outputs, &mut outputs, bytes.as_mut_ptr())?;
                    len
                }
            };
            let expected = *len.get_or_insert(actual);
            if actual != expected {
                return Err(Error::BufferLength { expected, actual });
            }
        }
        if inputs != expected_inputs {
            return Err(Error::InputCount { expected: expected_inputs, actual: inputs });
        }
        if outputs != expected_outputs {
            return Err(Error::OutputCount { expected: expected_outputs, actual: outputs });
        }
        let tables = &*self;
        // SAFETY: `push` wrote exactly these entries.
        let (inputs, outputs) = unsafe {
            (tables.inputs[..inputs].assume_init_ref(), tables.outputs[..outputs].assume_init_ref())
        };
        let table = core::ptr::from_ref(tables).cast();
        Ok(Buffers { inputs, outputs, table, len: len.unwrap_or(0), borrow: PhantomData })
    }
}
