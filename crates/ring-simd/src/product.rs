//! A matrix of integers times a matrix of lanes, in tiles.

use ring_gen::Kernel;
use ring_gen::frame::PACKET;

use crate::frame::{Frame, Pass, address};
use crate::kernels::Kernels;
use crate::slot::{Counts, Slot};
use crate::words::Words;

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
    let (counts, mut frame) = (Counts { inputs: 1, outputs: 3 }, Frame::new());
    frame.set(0, inputs.as_ptr());
    let (mut lists, mut passes, mut count, mut at) =
        ([const { Words::<40>::new() }; 3], [Pass::END; 4], 0, 0);
    let outputs = outputs.as_mut_ptr();
    for (vectors, list) in [4, 2, 1].into_iter().zip(&mut lists) {
        let (tile, mut row) = (usize::from(vectors) * vector, 0);
        let rounds = (width - at) >> tile.ilog2();
        for (n, rows) in (0..).zip([4, 2, 1]).filter(|_| rounds > 0) {
            let groups = (height - row) >> usize::ilog2(rows);
            let find = || kernels.find(Kernel::Product { rows: rows as u8, vectors });
            let Some(kernel) = (groups > 0).then(find).flatten() else { continue };
            frame.set(1 + usize::from(n), outputs.wrapping_add(row * width));
            let [input, output] =
                [Slot::Input(0), Slot::Output(n)].map(|slot| counts.operand(slot));
            list.extend([
                kernels.word(kernel),
                0,
                groups as u64,
                output,
                depth as u64,
                input,
                ((rows - 1) * depth * size_of::<u64>()) as u64,
            ]);
            list.extend((row..row + rows).map(|row| address(factors[row * depth..].as_ptr())));
            row += groups * rows;
        }
        if rounds > 0 {
            list.extend([kernels.word_of(Kernel::Next)]);
            passes[count] = Pass::new(list.get().expect("three ops fit"), at, tile, rounds, width);
            (count, at) = (count + 1, at + rounds * tile);
        }
    }
    // SAFETY: the tiles cover the rows of the outputs, and no more than those of the inputs and factors.
    unsafe { frame.run(kernels, core::ptr::null_mut(), &mut passes) };
}
