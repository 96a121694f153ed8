//! Copies between blocks of any packet size and *standard* blocks, whose rows have 64 bytes. Wide
//! packets are cut up, and narrow ones are laid side by side.

use core::mem::MaybeUninit;

use bytemuck::cast;
use ring_gen::frame::PACKET;
use wide::{u8x16, u16x8, u32x4, u64x2};

use super::frame::Frame;
use super::passes::Job;
use super::scratch::Scratch;
use crate::kernels::Kernels;
use crate::select::{self, MAX_REGROUPED_BLOCKS};
use crate::steps::Signature;

/// The room that [`Shape::regroup`] needs.
pub(super) fn room_bytes(&Signature { layout, counts, .. }: &Signature) -> usize {
    let block = (layout.prime() - 1) * PACKET;
    counts.total() * select::regrouped_blocks(counts.total(), block) * block
}

/// Blocks of so many rows of so many bytes.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub(super) rows: usize,
    pub(super) packet: usize,
}

/// What fills one standard block: `width` bytes of each row of `pieces` blocks, from an offset on.
#[derive(Clone, Copy, Default)]
struct Unit {
    offset: usize,
    width: usize,
    pieces: usize,
}

impl Shape {
    /// Lets `work` run on some standard blocks at a time, which are made from `blocks` of these at
    /// `start`. It is told how many there are.
    ///
    /// # Safety
    ///
    /// The job must own those blocks.
    pub(super) unsafe fn regroup(
        self,
        job: &Job<'_>,
        kernels: Kernels,
        (start, blocks): (usize, usize),
        room: &mut Scratch,
        work: &mut dyn FnMut(&mut Frame, usize),
    ) {
        let Signature { counts, keeps_outputs, .. } = *job.signature;
        let (bytes, block) = (start..start + blocks * self.rows * self.packet, self.rows * PACKET);
        let (most, mut frame) = (select::regrouped_blocks(counts.total(), block), Frame::new());
        // Bytes that no row fills must still hold something.
        room.fill(MaybeUninit::new(0));
        room.chunks_exact_mut(most * block).for_each(|copy| frame.push(copy.as_mut_ptr().cast()));
        let (mut units, mut chunk) = (self.units(blocks), [Unit::default(); MAX_REGROUPED_BLOCKS]);
        while let count @ 1.. =
            chunk[..most].iter_mut().zip(&mut units).map(|(to, it)| *to = it).count()
        {
            let (chunk, staged) = (&chunk[..count], 0..count * block);
            // SAFETY: the job owns the bytes, and each buffer has its own part of the room.
            unsafe {
                for n in 0..if keeps_outputs { counts.total() } else { counts.inputs } {
                    let to = frame.bytes_mut(n, staged.clone());
                    self.copy::<true>(kernels, chunk, job.frame.bytes(n, bytes.clone()), to);
                }
                work(&mut frame, count);
                for n in job.outputs() {
                    let to = job.frame.bytes_mut(n, bytes.clone());
                    self.copy::<false>(kernels, chunk, frame.bytes(n, staged.clone()), to);
                }
            }
        }
    }

    fn units(self, blocks: usize) -> impl Iterator<Item = Unit> {
        let side_by_side = (PACKET / self.packet).max(1);
        (0..blocks).step_by(side_by_side).flat_map(move |block| {
            (0..self.packet).step_by(PACKET).map(move |across| Unit {
                offset: block * self.rows * self.packet + across,
                width: PACKET.min(self.packet - across),
                pieces: side_by_side.min(blocks - block),
            })
        })
    }

    /// `from` is the shard and `to` the standard blocks if it `GATHERS`, and otherwise the reverse.
    fn copy<const GATHERS: bool>(
        self,
        kernels: Kernels,
        units: &[Unit],
        from: &[u8],
        to: &mut [u8],
    ) {
        let places = units
            .iter()
            .enumerate()
            .map(|(n, unit)| (unit, ordered::<GATHERS>(unit.offset, n * self.rows * PACKET)));
        let is_full = |unit: &Unit| unit.width * unit.pieces == PACKET;
        if units.iter().all(is_full)
            && (self.packet >= PACKET || (self.packet, self.rows) == (1, 4))
        {
            return kernels.vectorizer().run(
                #[inline(always)]
                || {
                    for (_, (source, target)) in places {
                        let (from, to) = (&from[source..], &mut to[target..]);
                        if self.packet == 1 {
                            transpose_fours(from, to)
                        } else {
                            self.packets::<GATHERS>(from, to)
                        }
                    }
                },
            );
        }
        for (unit, (source, target)) in places {
            let (from, to) = (&from[source..], &mut to[target..]);
            match (self.packet, unit.pieces, unit.width) {
                (1, 64, _) if self.rows >= 4 => transpose::<1, GATHERS>(self.rows, from, to),
                (2, 32, _) => transpose::<2, GATHERS>(self.rows, from, to),
                (4, 16, _) => transpose::<4, GATHERS>(self.rows, from, to),
                (8, 8, _) => transpose::<8, GATHERS>(self.rows, from, to),
                (.., 32..) => self.rows::<32, GATHERS>(unit, from, to),
                (.., 16..) => self.rows::<16, GATHERS>(unit, from, to),
                (.., 8..) => self.rows::<8, GATHERS>(unit, from, to),
                (.., 4..) => self.rows::<4, GATHERS>(unit, from, to),
                (.., 2..) => self.rows::<2, GATHERS>(unit, from, to),
                _ => self.rows::<1, GATHERS>(unit, from, to),
            }
        }
    }

    #[inline(always)]
    fn packets<const GATHERS: bool>(self, from: &[u8], to: &mut [u8]) {
        for t in 0..self.rows {
            let (source, target) = ordered::<GATHERS>(t * self.packet, t * PACKET);
            to[target..target + PACKET].copy_from_slice(&from[source..source + PACKET]);
        }
    }

    /// Two overlapping moves of N bytes cover any width up to 2N.
    #[inline(always)]
    fn rows<const N: usize, const GATHERS: bool>(self, unit: &Unit, from: &[u8], to: &mut [u8]) {
        let width = unit.width;
        for piece in 0..unit.pieces {
            for t in 0..self.rows {
                let (source, target) = ordered::<GATHERS>(
                    (piece * self.rows + t) * self.packet,
                    t * PACKET + piece * width,
                );
                let (from, to) = (&from[source..source + width], &mut to[target..target + width]);
                to[..N].copy_from_slice(&from[..N]);
                if N > 1 {
                    to[width - N..].copy_from_slice(&from[width - N..]);
                }
            }
        }
    }
}

/// The offset that is read, and the one that is written.
#[inline(always)]
fn ordered<const GATHERS: bool>(in_shard: usize, in_block: usize) -> (usize, usize) {
    if GATHERS { (in_shard, in_block) } else { (in_block, in_shard) }
}

/// The paper's layout: blocks of four rows of one byte. It transposes each square of four bytes from
/// each of four packets, which undoes itself. The order of the columns does not matter.
#[inline(always)]
fn transpose_fours(from: &[u8], to: &mut [u8]) {
    let (from, to) = (&from.as_chunks().0[..PACKET], &mut to.as_chunks_mut().0[..PACKET]);
    let swap = |low: u32, high: u32, bits: u32, mask: u32| {
        (low & mask | high << bits & !mask, low >> bits & mask | high & !mask)
    };
    for n in 0..PACKET / 4 {
        let word = |t: usize| u32::from_le_bytes(from[t * PACKET / 4 + n]);
        let ((a, c), (b, d)) =
            (swap(word(0), word(2), 16, 0xFFFF), swap(word(1), word(3), 16, 0xFFFF));
        let ((a, b), (c, d)) = (swap(a, b, 8, 0x00FF_00FF), swap(c, d, 8, 0x00FF_00FF));
        for (t, row) in [a, b, c, d].into_iter().enumerate() {
            to[t * PACKET / 4 + n] = row.to_le_bytes();
        }
    }
}

/// Moves 64 / W blocks, whose rows have W bytes, as squares of 16 bytes a side. A block has at least
/// four bytes.
fn transpose<const W: usize, const GATHERS: bool>(rows: usize, from: &[u8], to: &mut [u8]) {
    match rows * W {
        16.. => squares::<W, 16, GATHERS>(rows, from, to),
        8.. if const { W <= 4 } => squares::<W, 8, GATHERS>(rows, from, to),
        _ if const { W <= 2 } => squares::<W, 4, GATHERS>(rows, from, to),
        _ => unreachable!("a block has at least two rows"),
    }
}

/// Each move in a block has `BYTES`.
#[inline(always)]
fn squares<const W: usize, const BYTES: usize, const GATHERS: bool>(
    rows: usize,
    from: &[u8],
    to: &mut [u8],
) {
    let (side, height) = (16 / W, BYTES / W);
    let (from, to) = (&from[..rows * PACKET], &mut to[..rows * PACKET]);
    let ((reads, read), (writes, written)) =
        if GATHERS { ((side, BYTES), (height, 16)) } else { ((height, 16), (side, BYTES)) };
    for across in 0..PACKET / 16 {
        for row in (0..rows).step_by(height).map(|row| row.min(rows - height)) {
            let places = |n: usize| {
                ordered::<GATHERS>(
                    ((across * side + n) * rows + row) * W,
                    (row + n) * PACKET + across * 16,
                )
            };
            let mut square = [[0; 16]; 16];
            for (n, vector) in square[..reads].iter_mut().enumerate() {
                vector[..read].copy_from_slice(&from[places(n).0..][..read]);
            }
            for (n, vector) in transposed::<W>(square)[..writes].iter().enumerate() {
                to[places(n).1..][..written].copy_from_slice(&vector[..written]);
            }
        }
    }
}

/// Transposes the first 16 / W vectors as a square of W-byte elements, by rounds of perfect shuffles.
#[inline(always)]
fn transposed<const W: usize>(mut square: [[u8; 16]; 16]) -> [[u8; 16]; 16] {
    macro_rules! zip {
        ($vector:ty, $a:expr, $b:expr) => {{
            let (a, b): ($vector, $vector) = (cast($a), cast($b));
            (cast(a.interleave_low(b)), cast(a.interleave_high(b)))
        }};
    }
    let half = 8 / W;
    for _ in 0..(16 / W).ilog2() {
        let old = square;
        for n in 0..half {
            (square[2 * n], square[2 * n + 1]) = match W {
                1 => zip!(u8x16, old[n], old[n + half]),
                2 => zip!(u16x8, old[n], old[n + half]),
                4 => zip!(u32x4, old[n], old[n + half]),
                _ => zip!(u64x2, old[n], old[n + half]),
            };
        }
    }
    square
}

#[cfg(test)]
mod tests {
    use alloc::{vec, vec::Vec};

    use super::*;
    use crate::backend::Backend;

    #[test]
    fn each_column_stays_whole_and_comes_back() {
        let kernels = Kernels::of(Backend::best(), ring_core::Lane::U8).unwrap().unwrap();
        for (rows, packet) in [2, 4, 6, 10, 16]
            .into_iter()
            .flat_map(|rows| [1, 2, 3, 4, 8, 40, 128, 200].map(|packet| (rows, packet)))
        {
            let (shape, blocks) = (Shape { rows, packet }, 64);
            // A byte is its column's number plus its row.
            let byte = |at: usize| {
                (at / (rows * packet) * packet + at % packet + at / packet % rows) as u8
            };
            let (shard, units): (Vec<u8>, Vec<Unit>) =
                ((0..blocks * rows * packet).map(byte).collect(), shape.units(blocks).collect());
            let (mut staged, mut back) =
                (vec![0; units.len() * rows * PACKET], vec![0; shard.len()]);
            shape.copy::<true>(kernels, &units, &shard, &mut staged);
            for (unit, block) in units.iter().zip(staged.chunks(rows * PACKET)) {
                let is_column = |n: usize| {
                    (0..rows).all(|t| block[t * PACKET + n] == block[n].wrapping_add(t as u8))
                };
                assert!((0..unit.width * unit.pieces).all(is_column), "{rows} rows of {packet}");
            }
            shape.copy::<false>(kernels, &units, &staged, &mut back);
            assert_eq!(back, shard);
        }
    }
}
