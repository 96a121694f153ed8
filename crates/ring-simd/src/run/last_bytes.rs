//! The GF(2⁸) matrix product for the bytes after the last whole column.

use alloc::{vec, vec::Vec};
use core::ops::Range;

use ring_core::gf256;
use ring_gen::Kernel;
use ring_gen::frame::PACKET;

use super::passes::{Job, Queue};
use crate::frame::{Pass, address};
use crate::kernels::Kernels;
use crate::slot::{Counts, Slot};

/// For each constant, its products with the low nibbles and with the high nibbles.
#[repr(align(32))]
struct Products([[[u8; 16]; 2]; 256]);

static PRODUCTS: Products = {
    let mut products = [[[0; 16]; 2]; 256];
    let mut n = 0;
    while n < 256 * 16 {
        let (constant, nibble) = (n / 16, n % 16);
        products[constant][0][nibble] = gf256::mul(constant as u8, nibble as u8);
        products[constant][1][nibble] = gf256::mul(constant as u8, (nibble << 4) as u8);
        n += 1;
    }
    Products(products)
};

/// A vector that ends n bytes into the second packet is a mask of its last n bytes. One that ends as
/// far into the third is all ones, and into the fourth the first's opposite.
static MASKS: [[u8; PACKET]; 5] = [[0; _], [0xFF; _], [0xFF; _], [0; _], [0x0F; _]];

/// The outputs of one kernel.
const GROUP: usize = 4;

/// A matrix, and the ops for one vector of its product.
#[derive(Debug)]
pub(crate) struct LastBytes {
    /// For each group of outputs, each input and each output of the group: an offset in [`PRODUCTS`].
    factors: Vec<u32>,
    /// Not every back end has such ops.
    ops: Option<(Kernels, Vec<u64>)>,
}

impl LastBytes {
    /// The matrix has a row for each output.
    pub(crate) fn new(
        matrix: &[u8],
        kernels: Option<Kernels>,
        counts: Counts,
        accumulate: bool,
    ) -> Self {
        let mut factors = vec![0; matrix.len()];
        let size = (GROUP * counts.inputs).max(1);
        for (group, rows) in factors.chunks_mut(size).zip(matrix.chunks(size)) {
            let outputs = rows.len() / counts.inputs;
            for (n, row) in rows.chunks(counts.inputs).enumerate() {
                let places = group[n..].iter_mut().step_by(outputs);
                places.zip(row).for_each(|(place, &factor)| *place = 32 * u32::from(factor));
            }
        }
        let ops = |kernels: Kernels| {
            let (first, vector) =
                (kernels.find(Kernel::Field { outputs: 1 })?, kernels.target().vector_bytes());
            let mask =
                |packet: usize| address(MASKS.as_flattened()[packet * PACKET - vector..].as_ptr());
            let (products, keep) = (address(PRODUCTS.0.as_ptr()), if accumulate { 2 } else { 3 });
            let mut words = Vec::with_capacity(4 * counts.outputs + 10);
            for start in (0..counts.outputs).step_by(GROUP) {
                let outputs = start..counts.outputs.min(start + GROUP);
                let group = address(factors[start * counts.inputs..].as_ptr());
                words.extend([
                    kernels.word(first + outputs.len() - 1),
                    0,
                    counts.inputs as u64,
                    group,
                ]);
                words.extend([products, products + 16, mask(5), mask(1), mask(keep)]);
                words.extend(outputs.map(|n| counts.operand(Slot::Output(n as u8))));
            }
            words.push(kernels.word_of(Kernel::Next));
            Some((kernels, words))
        };
        Self { ops: kernels.and_then(ops), factors }
    }

    pub(crate) fn has_kernel(&self) -> bool {
        self.ops.is_some()
    }

    /// How far before the first of so many bytes the kernel starts. It changes nothing there.
    #[inline]
    pub(super) fn reach(&self, len: usize) -> usize {
        self.ops
            .as_ref()
            .map_or(0, |(kernels, _)| len.wrapping_neg() & (kernels.target().vector_bytes() - 1))
    }

    /// Does nothing without a kernel.
    ///
    /// # Safety
    ///
    /// The queue's frame must have the program's buffers, and own `bytes` with their [`reach`](Self::reach).
    #[inline(always)]
    pub(super) unsafe fn queue(&self, queue: &mut Queue<'_>, bytes: Range<usize>) {
        let Some((kernels, ops)) = self.ops.as_ref().filter(|_| !bytes.is_empty()) else { return };
        let (vector, reach) = (kernels.target().vector_bytes(), self.reach(bytes.len()));
        debug_assert!(reach <= bytes.start);
        let (start, whole) = (bytes.start - reach, (bytes.len() + reach) / vector - 1);
        // SAFETY: the vectors lie in those bytes. The pitch says how many bytes of each to change.
        unsafe {
            queue.push(*kernels, Pass::new(ops, start, 0, 1, vector - reach));
            if whole > 0 {
                queue.push(*kernels, Pass::new(ops, start + vector, vector, whole, vector));
            }
        }
    }
}

/// The product for the job's last bytes, one at a time.
///
/// # Safety
///
/// The job's frame must have the program's buffers, and own its range of them.
pub(crate) unsafe fn by_reference(last_bytes: &LastBytes, job: &Job<'_>) {
    let bytes = job.range.start + job.layout.parts(job.range.len()).tail_start..job.range.end;
    for (row, output) in job.outputs().enumerate().filter(|_| !bytes.is_empty()) {
        // SAFETY: the bytes lie in the range, and outputs overlap nothing.
        let output = unsafe { job.frame.bytes_mut(output, bytes.clone()) };
        if !job.accumulate {
            output.fill(0);
        }
        let first = row - row % GROUP;
        let group = last_bytes.factors.iter().skip(first * job.counts.inputs + row % GROUP);
        for (n, &factor) in
            (0..job.counts.inputs).zip(group.step_by(GROUP.min(job.counts.outputs - first)))
        {
            // SAFETY: as above.
            let (input, [low, high]) =
                (unsafe { job.frame.bytes(n, bytes.clone()) }, &PRODUCTS.0[factor as usize / 32]);
            for (sum, &byte) in output.iter_mut().zip(input) {
                *sum ^= low[usize::from(byte & 0x0F)] ^ high[usize::from(byte >> 4)];
            }
        }
    }
}
