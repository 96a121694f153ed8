//! Gathers and scatters packets of 1, 2, 4 or 8 bytes as small transposes, 16 bytes square.

use bytemuck::cast;
use wide::{u8x16, u16x8, u32x4, u64x2};

use super::PACKET;

/// Moves between a standard block at `staged` and the 64 / W blocks at `shard`, whose `rows` rows
/// have W bytes each.
#[inline(always)]
pub(super) unsafe fn transfer<const W: usize, const GATHER: bool>(
    shard: *mut u8,
    staged: *mut u8,
    rows: usize,
) {
    let (side, block) = (16 / W, rows * W);
    // A move of 16 bytes overruns a shorter block, so such blocks pass through a padded copy.
    let mut padded = core::mem::MaybeUninit::<[u8; 16 * PACKET + 16]>::uninit();
    let blocks = if block < 16 { padded.as_mut_ptr().cast() } else { shard };
    // SAFETY: both ends hold `rows` packets. Each move stays in its block, or in the padded copy,
    // and overlapping stores go upwards so that the right bytes come last.
    unsafe {
        if GATHER && block < 16 {
            blocks.copy_from_nonoverlapping(shard, rows * PACKET);
            blocks.add(rows * PACKET).write_bytes(0, 16);
        }
        for across in 0..PACKET / 16 {
            for row in (0..rows).step_by(side) {
                let row = row.min(rows.saturating_sub(side));
                let in_blocks =
                    |n: usize| blocks.add((across * side + n) * block + row * W).cast::<u8x16>();
                let in_rows =
                    |n: usize| staged.add((row + n) * PACKET + across * 16).cast::<u8x16>();
                let mut square = [u8x16::splat(0); 16];
                for (n, vector) in square[..side].iter_mut().enumerate() {
                    if GATHER || n < rows {
                        *vector = if GATHER { in_blocks(n) } else { in_rows(n) }.read_unaligned();
                    }
                }
                for (n, vector) in transposed::<W>(square).into_iter().enumerate().take(side) {
                    if !GATHER || n < rows {
                        if GATHER { in_rows(n) } else { in_blocks(n) }.write_unaligned(vector);
                    }
                }
            }
        }
        if !GATHER && block < 16 {
            shard.copy_from_nonoverlapping(blocks, rows * PACKET);
        }
    }
}

/// Transposes the first 16 / W vectors as a square of W-byte elements, by rounds of perfect shuffles.
#[inline(always)]
fn transposed<const W: usize>(mut square: [u8x16; 16]) -> [u8x16; 16] {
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
