//! The inverse of Sᵃ + Sᵇ + Sᶜ, by additions alone.

use alloc::{vec, vec::Vec};

use ring_core::algebra::odd_inverse;

/// The factors of S⁰ to S^(p-1) in the inverse, if there is one.
///
/// On columns, the product of the trinomial's images under S → Sⁱ, for i from 1 to p - 1, acts as a
/// plain integer: its norm. So the inverse is the product of all but the first, over the norm.
pub(super) fn inverse(p: usize, exponents: [usize; 3]) -> Option<Vec<u64>> {
    let exponents = exponents.map(|exponent| exponent % p);
    let (mut others, mut next, mut image) = (vec![0; 2 * p], vec![0; 2 * p], exponents);
    (others[0], others[p]) = (1, 1);
    for _ in 2..p {
        for (image, exponent) in image.iter_mut().zip(exponents) {
            *image = (*image + exponent).min((*image + exponent).wrapping_sub(p));
        }
        multiply(&others, image, &mut next);
        core::mem::swap(&mut others, &mut next);
    }
    // The sum of all shifts acts as zero, and accounts for every factor but the first.
    multiply(&others, exponents, &mut next);
    let norm = next[0].wrapping_sub(next[1]);
    let scale = (norm % 2 == 1).then(|| odd_inverse(norm))?;
    others.truncate(p);
    others.iter_mut().for_each(|factor| *factor = factor.wrapping_mul(scale));
    Some(others)
}

/// Both lists of factors go round twice, so that a shift is a slice.
fn multiply(factors: &[u64], exponents: [usize; 3], product: &mut [u64]) {
    let p = factors.len() / 2;
    let [a, b, c] = exponents.map(|exponent| &factors[p - exponent..][..p]);
    let (first, second) = product.split_at_mut(p);
    for (t, (first, second)) in first.iter_mut().zip(second).enumerate() {
        *first = a[t].wrapping_add(b[t]).wrapping_add(c[t]);
        *second = *first;
    }
}
