//! Sums of shifted buffers over R(2¹⁶, 3), with other shifts in each call.

use ring_core::Lane;

use crate::backend::Backend;
use crate::error::Error;
use crate::kernels::Kernels;
use crate::kernels::op::{self, Count};
use crate::link::Linker;
use crate::run::{Course, Frame, NONE_WAITING, Queue};
use crate::select;
use crate::steps::{Counts, MAX_BUFFERS, Slot};

const LANE: Lane = Lane::U16;

/// Adds shifted buffers over R(2¹⁶, 3). The two halves of a buffer are the stored rows of its columns.
#[derive(Clone, Copy, Debug)]
pub struct ShiftedSum {
    kernels: Option<Kernels>,
}

impl ShiftedSum {
    /// Fails if this CPU lacks the back end.
    pub fn new(backend: Backend) -> Result<Self, Error> {
        Ok(Self { kernels: Kernels::of(backend, LANE)? })
    }

    /// Overwrites `output` with the sum over n of Sⁿ times each buffer of group n.
    #[inline]
    pub fn run<'a>(
        &self,
        groups: [impl IntoIterator<Item = &'a [u8]>; 3],
        output: &mut [u8],
    ) -> Result<(), Error> {
        let (len, unit) = (output.len(), 2 * LANE.bytes());
        if !len.is_multiple_of(unit) {
            return Err(Error::PartialColumn { len, unit });
        }
        let (mut frame, mut counts, mut total) = (Frame::new(), [0; 3], 0);
        for (group, count) in groups.into_iter().rev().zip(&mut counts) {
            for input in group {
                if total == MAX_BUFFERS {
                    return Err(Error::BufferIndex { index: MAX_BUFFERS });
                } else if input.len() != len {
                    return Err(Error::BufferLength { expected: len, actual: input.len() });
                }
                frame.push(input.as_ptr());
                (*count, total) = (*count + 1, total + 1);
            }
        }
        match self.kernels.filter(|kernels| len >= 2 * kernels.vector_bytes()) {
            // SAFETY: the frame has those inputs, each as long as the output, whose rows hold a vector.
            Some(kernels) => unsafe { mix_vectors(kernels, &mut frame, counts, output) },
            // SAFETY: the frame has those inputs, each as long as the output.
            None => unsafe { mix_lanes(&frame, counts, output) },
        }
        Ok(())
    }
}

/// # Safety
///
/// The frame must start with so many inputs for S², S and 1, each as long as the output, whose
/// halves are at least a vector.
unsafe fn mix_vectors(kernels: Kernels, frame: &mut Frame, counts: [usize; 3], output: &mut [u8]) {
    let (len, row) = (output.len(), output.len() / 2);
    let vectors = select::mix_vectors(row, kernels.vector_bytes());
    let (tile, buffers) =
        (vectors * kernels.vector_bytes(), Counts { inputs: frame.count(), outputs: 1 });
    frame.push(output.as_mut_ptr());
    let (counts, output) = (counts.map(Count), buffers.shard(Slot::Output(0)));
    let mut linker = Linker::<8>::new(kernels, 0);
    let routine = linker.push(&op::Mix { counts, output, vectors: vectors as u8 }).end();
    let (mut waiting, tiles) = (NONE_WAITING, Course { step: tile, pitch: row, ..Course::at(0) });
    let last = Course { start: row - tile, rounds: (row % tile).min(1), ..tiles };
    let mut queue = Queue::new(frame, 0..len, kernels, &mut [], &mut waiting);
    // SAFETY: a round touches a tile of each row, and the output is no input. The last may overlap.
    unsafe {
        queue.push(routine, Course { rounds: row / tile, ..tiles }, row + tile);
        queue.push(routine, last, row + tile);
    }
    queue.flush();
}

/// # Safety
///
/// The frame must start with so many inputs for S², S and 1, each as long as the output.
unsafe fn mix_lanes(frame: &Frame, counts: [usize; 3], output: &mut [u8]) {
    let len = output.len();
    debug_assert!(counts.iter().sum::<usize>() <= MAX_BUFFERS);
    for at in (0..len / 2).step_by(LANE.bytes()) {
        let (mut first, mut second, mut inputs) = (0u64, 0u64, 0..);
        for count in counts {
            (first, second) = (second, first.wrapping_add(second).wrapping_neg());
            for n in inputs.by_ref().take(count) {
                // SAFETY: the caller's duty is the same.
                let input = unsafe { frame.bytes(n, 0..len) };
                first = first.wrapping_add(LANE.read(input, at));
                second = second.wrapping_add(LANE.read(input, len / 2 + at));
            }
        }
        LANE.write(output, at, first);
        LANE.write(output, len / 2 + at, second);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wrong_buffers_are_refused() {
        let sum = ShiftedSum::new(Backend::best()).unwrap();
        let run = |inputs: &[&[u8]], output: &mut [u8]| {
            sum.run([inputs, &[], &[]].map(|group| group.iter().copied()), output)
        };
        assert_eq!(run(&[], &mut [0; 6]), Err(Error::PartialColumn { len: 6, unit: 4 }));
        let short = Error::BufferLength { expected: 8, actual: 4 };
        assert_eq!(run(&[&[0; 4]], &mut [0; 8]), Err(short));
        assert_eq!(run(&[&[0; 4][..]; 257], &mut [0; 4]), Err(Error::BufferIndex { index: 256 }));
    }
}
