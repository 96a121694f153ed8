//! Sums of a few signed shifts, and their inverses by additions alone.

use alloc::{vec, vec::Vec};

use ring_core::algebra::odd_inverse;

/// The n of each ±Sⁿ in Σₙ `counts[n]`·Sⁿ, and whether it is subtracted.
pub(super) fn shifts(counts: &[i8]) -> impl Iterator<Item = (usize, bool)> {
    let copies = |(n, &count): (usize, &i8)| (0..count.unsigned_abs()).map(move |_| (n, count < 0));
    counts.iter().enumerate().flat_map(copies)
}

/// The factors of S⁰ to S^(p-1) in the inverse of such a sum of p counts, if there is one.
///
/// On columns, the product of the sum's images under S → Sⁱ, for i from 1 to p - 1, acts as a plain
/// integer: its norm. So the inverse is the product of all but the first, over the norm.
pub(super) fn inverse(counts: &[i8]) -> Option<Vec<u64>> {
    let (p, first) = (counts.len(), Vec::from_iter(shifts(counts)));
    let (mut others, mut next, mut image) = (vec![0; 2 * p], vec![0; p], first.clone());
    (others[0], others[p]) = (1, 1);
    for _ in 2..p {
        for ((image, _), (shift, _)) in image.iter_mut().zip(&first) {
            *image = (*image + shift).min((*image + shift).wrapping_sub(p));
        }
        multiply(&others, &image, &mut next);
        others.chunks_exact_mut(p).for_each(|turn| turn.copy_from_slice(&next));
    }
    // The sum of all shifts acts as zero, and accounts for every factor but the first.
    multiply(&others, &first, &mut next);
    let norm = next[0].wrapping_sub(next[1]);
    let scale = (norm % 2 == 1).then(|| odd_inverse(norm))?;
    others.truncate(p);
    others.iter_mut().for_each(|factor| *factor = factor.wrapping_mul(scale));
    Some(others)
}

/// The factors go round twice, so that a shift is a slice.
fn multiply(factors: &[u64], shifts: &[(usize, bool)], product: &mut [u64]) {
    product.fill(0);
    for &(shift, is_subtracted) in shifts {
        let (from, sign) = (product.len() - shift, u64::from(is_subtracted).wrapping_neg());
        for (sum, factor) in product.iter_mut().zip(&factors[from..]) {
            // This is one less than the negative, and a multiple of all shifts acts as zero.
            *sum = sum.wrapping_add(factor ^ sign);
        }
    }
}
