//! Up to four parities: parity i = Σⱼ S^(i·j) dataⱼ.

use alloc::{vec, vec::Vec};

use ring_simd::{Builder, Destination, Error, PowerSum, Program, Register};

use super::{trinomial, unknowns, vandermonde::System};
use crate::Parameters;

/// `inputs` has k shards, so there are as many parity shards in it as data shards missing.
pub(super) fn rebuild(
    mut builder: Builder,
    code: &Parameters,
    inputs: &[Option<usize>],
    writes: &[usize],
) -> Result<Program, Error> {
    let (k, p) = (code.data_shards(), code.layout().prime());
    let (data, parity) = inputs.split_at(k);
    let output = |j: usize| writes.binary_search(&j).ok();
    let writes_parity = writes.last().is_some_and(|&j| j >= k);
    let (lost, skipped) = unknowns(data, |j| writes_parity || output(j).is_some());
    match (&lost[..], writes) {
        ([], &[only]) if only == k => return builder.finish_as_sum(0, k),
        (&[lost], &[only]) if only == lost && parity[0].is_some() => {
            return builder.finish_as_sum(k - 1, 1);
        }
        _ => {}
    }

    // A parity that is read leaves minus the lost data's share; one that is written still lacks it.
    let totals: [Register; 4] = core::array::from_fn(|_| builder.register());
    let sum = |i: usize| {
        let destination = match output(k + i) {
            Some(output) if lost.is_empty() => Destination::Output(output),
            None if parity[i].is_none() => return None,
            _ => Destination::Register(totals[i]),
        };
        Some(PowerSum { power: i as u8, subtract: parity[i], destination })
    };
    builder.power_sums(data, &(0..parity.len()).filter_map(sum).collect::<Vec<_>>());
    if lost.is_empty() {
        return builder.finish();
    }

    let equations: Vec<usize> = (0..parity.len()).filter(|&i| parity[i].is_some()).collect();
    let (first, step, shares) = match equations[..] {
        [0, 1, 3] => {
            (0, 1, vec![totals[0], totals[1], missing_share(&mut builder, code, &lost, totals, 2)?])
        }
        [0, 2, 3] => {
            (0, 1, vec![totals[0], missing_share(&mut builder, code, &lost, totals, 1)?, totals[2]])
        }
        _ => {
            let step = equations.get(1).map_or(1, |second| second - equations[0]);
            (equations[0], step, equations.iter().map(|&i| totals[i]).collect())
        }
    };
    // Equations first, first + step, … are Vandermonde in S^(step·j), for unknowns S^(first·j) dataⱼ.
    let system = System { p, node: |m| step * lost[m], sums: &shares, skipped };
    let rebuilt: [Register; 4] = core::array::from_fn(|_| builder.register());
    system.solve(
        &mut builder,
        |m| first * (p - lost[m]),
        |builder, m, terms| {
            let kept = [rebuilt[m].term()];
            if writes_parity {
                builder.assign(rebuilt[m], terms);
            }
            if let Some(output) = output(lost[m]) {
                builder.store(output, if writes_parity { &kept } else { terms });
            }
        },
    );
    for (i, total) in totals[..parity.len()].iter().enumerate() {
        if let Some(output) = output(k + i) {
            let terms =
                lost.iter().zip(rebuilt).map(|(j, data)| data.term().shifted((i * j) as u32));
            builder.store(output, &terms.chain([total.term()]).collect::<Vec<_>>());
        }
    }
    builder.finish()
}

/// With three lost data shards and no parity `gap` (1 or 2), the equations are not evenly spaced.
/// The shares σ obey σ₃ - e₁σ₂ + e₂σ₁ - e₃σ₀ = 0, where the e are the elementary symmetric
/// polynomials of the three shifts, so one division by a trinomial fills the gap.
fn missing_share(
    builder: &mut Builder,
    code: &Parameters,
    lost: &[usize],
    shares: [Register; 4],
    gap: usize,
) -> Result<Register, Error> {
    let [a, b, c] = [0, 1, 2].map(|m| lost[m] as u32);
    let (e1, e2) = ([a, b, c], [a + b, a + c, b + c]);
    let (divisor, known, factor) = if gap == 2 { (e1, shares[1], e2) } else { (e2, shares[2], e1) };
    let ends = [shares[3].term(), -shares[0].term().shifted(a + b + c)];
    let [top, bottom] = if gap == 2 { ends } else { ends.map(|term| -term) };
    let [x, y, z] = factor.map(|shift| known.term().shifted(shift));
    let share = builder.register();
    builder.assign(share, &[x, y, z, top, bottom]);

    let inverse = trinomial::inverse(code.layout().prime(), divisor.map(|shift| shift as usize));
    builder.multiply(share, &inverse.ok_or(Error::DivisionByZero)?);
    Ok(share)
}
