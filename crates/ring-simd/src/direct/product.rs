//! A matrix of integers times a matrix of lanes, in tiles.

use core::array;

use ring_gen::frame::PACKET;

use crate::kernels::Kernels;
use crate::kernels::op::{self, Address, Count};
use crate::link::Linker;
use crate::run::{Course, Frame, NONE_WAITING, Queue};
use crate::steps::{Counts, Slot};

/// Adds `factors · inputs` to `outputs`, whose rows have `width` bytes, a multiple of a packet. The
/// factors, at least one, have a row for each output, with an entry for each input.
pub(crate) fn add(
    kernels: Kernels,
    factors: &[u64],
    inputs: &[u8],
    outputs: &mut [u8],
    width: usize,
) {
    let (depth, height, vector) =
        (inputs.len() / width, outputs.len() / width, kernels.target().vector_bytes());
    assert!(depth > 0 && factors.len() == depth * height && width.is_multiple_of(PACKET));
    // The outputs of tiles of 4, 2 and 1 rows are buffers of their own.
    let (counts, mut frame, mut tiers, mut row) =
        (Counts { inputs: 1, outputs: 3 }, Frame::new(), [(0, 0, 0); 3], 0);
    frame.push(inputs.as_ptr());
    let outputs = outputs.as_mut_ptr();
    for (rows, tier) in [4, 2, 1].into_iter().zip(&mut tiers) {
        let is_built = kernels.has(op::Product::key(rows as u8, 4));
        *tier = (rows, row, if is_built { (height - row) >> usize::ilog2(rows) } else { 0 });
        frame.push(outputs.wrapping_add(row * width));
        row += tier.2 * rows;
    }
    let mut start = 0;
    for vectors in [4, 2, 1] {
        let tile = usize::from(vectors) * vector;
        let rounds @ 1.. = (width - start) >> tile.ilog2() else { continue };
        let (mut linker, mut waiting) = (Linker::<28>::new(kernels, 0), NONE_WAITING);
        for (n, &(rows, row, tiles)) in (0..).zip(&tiers).filter(|(_, tier)| tier.2 > 0) {
            let starts: [Address; 4] =
                array::from_fn(|i| Address::of(&factors[(row + i.min(rows - 1)) * depth..]));
            linker.push(&op::Product {
                tiles: Count(tiles),
                outputs: counts.shard(Slot::Output(n)),
                depth: Count(depth),
                inputs: counts.shard(Slot::Input(0)),
                skip: Count((rows - 1) * depth * size_of::<u64>()),
                factors: &starts[..rows],
                vectors,
            });
        }
        let routine = linker.end();
        let mut queue = Queue::new(&mut frame, 0..width, kernels, &mut [], &mut waiting);
        // SAFETY: the tiles cover the rows of the outputs, and no more than those of the inputs and factors.
        unsafe {
            queue.push(routine, Course { start, step: tile, rounds, pitch: width, turns: 1 }, tile)
        };
        queue.flush();
        start += rounds * tile;
    }
}
