//! Cramer's rule for one unknown of Σₘ S^(powerₙ·nodeₘ) xₘ = σₙ.
//!
//! The cofactors of a small system are sums of a few shifts, so only the division by the determinant
//! is a dense product.

use alloc::{vec, vec::Vec};

use ring_simd::{Builder, Error, Register};

use super::{Few, sparse};

/// With more, the shifts of a cofactor take about as long as a dense product.
pub(super) const MAX_UNKNOWNS: usize = 5;

/// A new register with the last unknown.
pub(super) fn last_unknown(
    builder: &mut Builder,
    p: usize,
    powers: &[usize],
    nodes: &[usize],
    shares: &[Register],
) -> Result<Register, Error> {
    let last = nodes.len() - 1;
    let (mut cofactor, mut determinant, mut terms) =
        (vec![0; p], vec![0; p], Vec::with_capacity(24));
    for (n, share) in shares.iter().enumerate() {
        let mut others = Few::from_slice(powers);
        let own_shift = others.remove(n) * nodes[last];
        cofactor.fill(0);
        add_minor(&mut cofactor, &mut others, &nodes[..last], 0, if n % 2 == 0 { 1 } else { -1 });
        for (shift, is_subtracted) in sparse::shifts(&cofactor) {
            let term = share.term().shifted(shift as u32);
            terms.push(if is_subtracted { -term } else { term });
            determinant[(shift + own_shift) % p] += if is_subtracted { -1 } else { 1 };
        }
    }
    let unknown = builder.register();
    builder.assign(unknown, &terms);
    builder.multiply(unknown, &sparse::inverse(&determinant).ok_or(Error::DivisionByZero)?);
    Ok(unknown)
}

/// Adds ±S^`shift` times the determinant of S^(power·node) to the factors of S⁰ to S^(p-1).
fn add_minor(factors: &mut [i8], powers: &mut [usize], nodes: &[usize], shift: usize, sign: i8) {
    let Some((node, nodes)) = nodes.split_first() else {
        return factors[shift % factors.len()] += sign;
    };
    for n in 0..powers.len() {
        powers.swap(0, n);
        let (shift, sign) = (shift + powers[0] * node, if n == 0 { sign } else { -sign });
        add_minor(factors, &mut powers[1..], nodes, shift, sign);
        powers.swap(0, n);
    }
}
