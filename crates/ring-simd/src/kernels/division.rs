//! Division of a column in registers by 1 - S^-stride.

use ring_core::algebra::odd_inverse;

use super::place::Place;
use super::{PACKET, unrolled};
use crate::vector::Isa;

/// Solves z(j) - z(j - 1) = q(j) in place, with rows counted in strides. The z sum to zero if
/// p·z(0) = Σ (h + 1 - j)·(q(1 - j) - q(j)), over j from 1 to h = (p - 1) / 2.
///
/// If `NEGATE`, the result is -z. If `KEEP`, each row also goes to the scratch `column` as soon as it is
/// known, which overlaps the stores with the running sum.
///
/// # Safety
///
/// The CPU must have `I`, the p `rows` must be set, and `spare` must have room for two more.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) unsafe fn divide<I: Isa, const P: usize, const KEEP: bool, const NEGATE: bool>(
    rows: Place<I>,
    stride: usize,
    spare: Place<I>,
    column: Place<I>,
) {
    // SAFETY: the caller's duty is the same, and every row is taken modulo p.
    unsafe {
        let (total, pair) = (spare, spare.nth(1));
        rows.sub(rows.nth(stride));
        total.copy(rows);
        unrolled!(n in 0..P / 2 - 1 => {
            pair.difference(rows.nth((P - 1 - n) * stride % P), rows.nth((n + 2) * stride % P));
            rows.add(pair);
            total.add(rows);
        });
        rows.scaled(total, const { if NEGATE { odd_inverse(P as u64).wrapping_neg() } else { odd_inverse(P as u64) } });
        unrolled!(j in 0..P => {
            let t = j * stride % P;
            let (row, before) = (rows.nth(t), rows.nth((t + P - stride) % P));
            if j > 0 {
                if const { NEGATE } { row.difference(before, row) } else { row.add(before) }
            }
            if const { KEEP } {
                column.offset(t * PACKET).copy(rows.nth(t));
            }
        });
    }
}
