//! The GF(2⁸) matrix product for the bytes after the last whole column.

use alloc::vec::Vec;
use core::ops::Range;

use super::passes::{Job, Queue};
use crate::link::Routine;
use crate::lower::{self, PRODUCTS};
use crate::select::{self, Setting};

#[derive(Debug)]
pub(super) enum LastBytes {
    /// The program takes only whole columns.
    Refused,
    Kernel(Routine),
    /// For a back end without such a kernel. It has a row for each output.
    Matrix(Vec<u8>),
}

impl LastBytes {
    pub(super) fn new(matrix: Option<Vec<u8>>, setting: Option<Setting>) -> Self {
        let kernel = setting.and_then(|it| Some((it, select::field_is_affine(it.kernels)?)));
        match (matrix, kernel) {
            (None, _) => Self::Refused,
            (Some(matrix), Some((setting, affine))) => {
                Self::Kernel(lower::last_bytes(setting, &matrix, affine))
            }
            (Some(matrix), None) => Self::Matrix(matrix),
        }
    }

    pub(super) fn heap_bytes(&self) -> usize {
        match self {
            Self::Refused => 0,
            Self::Kernel(routine) => routine.heap_bytes(),
            Self::Matrix(matrix) => matrix.capacity(),
        }
    }

    /// Does nothing without a kernel.
    ///
    /// # Safety
    ///
    /// The queue's frame must have the program's buffers, and own its bounds.
    #[inline(always)]
    pub(super) unsafe fn queue<'a>(&'a self, queue: &mut Queue<'a>, bytes: Range<usize>) {
        if let (Self::Kernel(routine), false) = (self, bytes.is_empty()) {
            // SAFETY: the kernel takes one masked vector of each buffer.
            unsafe { queue.push_rows(routine, bytes.start, 1, bytes.len()) };
        }
    }
}

/// The product for the job's last bytes, one at a time.
///
/// # Safety
///
/// The job's frame must have the program's buffers, and own its range of them.
pub(super) unsafe fn multiply_bytes(matrix: &[u8], job: &Job<'_>) {
    let (bytes, inputs) = (job.last_bytes(), job.signature.counts.inputs);
    for (row, output) in job.outputs().enumerate().filter(|_| !bytes.is_empty()) {
        // SAFETY: the bytes lie in the range, and outputs overlap nothing.
        let output = unsafe { job.frame.bytes_mut(output, bytes.clone()) };
        if !job.signature.accumulates {
            output.fill(0);
        }
        for (n, &factor) in matrix[row * inputs..][..inputs].iter().enumerate() {
            // SAFETY: as above.
            let (input, [low, high]) =
                (unsafe { job.frame.bytes(n, bytes.clone()) }, &PRODUCTS.0[usize::from(factor)]);
            for (sum, &byte) in output.iter_mut().zip(input) {
                *sum ^= low[usize::from(byte & 0x0F)] ^ high[usize::from(byte >> 4)];
            }
        }
    }
}
