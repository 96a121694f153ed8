//! Björck-Pereyra elimination for Σₘ S^(i·nodeₘ) xₘ = sumᵢ.

use alloc::vec::Vec;

use ring_simd::{Builder, Register, Term};

/// Solves in place in `sums`, for all but the first `skipped` unknowns. The nodes must differ
/// modulo p.
///
/// Each xₘ comes back as two terms, so that its last subtraction can share a pass with its use.
/// They read only `sums[m]` and `sums[m + 1]`.
pub(super) fn solve(
    builder: &mut Builder,
    node: impl Fn(usize) -> usize,
    sums: &[Register],
    skipped: usize,
) -> Vec<[Term; 2]> {
    let (n, zero) = (sums.len(), builder.register().term());
    let node = |m: usize| node(m) as u32;
    let mut rows: Vec<[Term; 2]> = sums.iter().map(|sum| [sum.term(), zero]).collect();
    for step in 1..n {
        for i in (step..n).rev() {
            let previous = -sums[i - 1].term().shifted(node(step - 1));
            if step == n - 1 {
                rows[i][1] = previous;
            } else {
                builder.assign(sums[i], &[sums[i].term(), previous]);
            }
        }
    }
    for step in (1..n).rev() {
        for i in step.max(skipped)..n {
            builder.divide(sums[i], &rows[i], node(i), node(i - step));
            rows[i][1] = zero;
        }
        for i in step - 1..n - 1 {
            rows[i][1] = -sums[i + 1].term();
        }
    }
    rows
}
