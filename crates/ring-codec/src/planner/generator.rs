//! The generator form: parity i = Σⱼ S^(i·j) dataⱼ.

use ring_simd::{Builder, Destination, Error, PowerSum, Term};

use super::{Few, few, progression::Progression, shares::Shares, unknowns};
use crate::Parameters;
use crate::shard_set::ShardSet;

/// The present data, and for each other data shard a parity, as evenly spaced as can be.
pub(super) fn fastest_reads(code: &Parameters, present: ShardSet) -> ShardSet {
    let k = code.data_shards();
    let parity = present.without(ShardSet::below(k));
    let data = present.without(parity);
    let lost = || k - data.count();
    // Any two powers are evenly spaced, and so are the first three of four.
    if code.parity_shards() <= 4 || lost() <= 2 {
        return present.first(k);
    }
    let powers: Few<usize> = parity.iter().map(|j| j - k).collect();
    let chosen = Progression::shortest(&powers, lost(), code.layout().prime()).among(&powers);
    data.iter().chain(chosen.into_iter().map(|i| k + i)).collect()
}

/// `inputs` has k shards, so there are as many parity shards in it as data shards missing.
pub(super) fn rebuild(
    builder: &mut Builder,
    code: &Parameters,
    inputs: &[Option<usize>],
    writes: &[usize],
) -> Result<(), Error> {
    let k = code.data_shards();
    let (data, parity) = inputs.split_at(k);
    // Usually all the lost data is wanted, and the first parities are at hand.
    if let Some((first, others)) = parity.split_at_checked(writes.len())
        && writes.len() > 1
        && writes[writes.len() - 1] < k
        && first.iter().all(Option::is_some)
        && others.iter().all(Option::is_none)
        && builder.store_unknowns(data, first)
    {
        return Ok(());
    }
    let output = |j: usize| writes.iter().position(|&written| written == j);
    let writes_parity = writes.last().is_some_and(|&j| j >= k);
    let (lost, skipped) = unknowns(data, |j| writes_parity || output(j).is_some());
    let sum = match (&lost[..], writes) {
        ([], &[only]) if only == k => Some((0, k)),
        (&[lost], &[only]) if only == lost && parity[0].is_some() => Some((k - 1, 1)),
        _ => None,
    };
    if let Some((subtracted, added)) = sum {
        builder.plain_sum(subtracted, added);
        return Ok(());
    }
    // A parity that is read leaves minus the lost data's share; one that is written still lacks it.
    let totals = few(parity.iter().map(|_| builder.register()));
    let (mut sums, mut equations) = (Few::new(), Few::new());
    for (i, &subtract) in parity.iter().enumerate() {
        let destination = match writes_parity.then(|| output(k + i)).flatten() {
            Some(output) if lost.is_empty() => Destination::Output(output),
            None if subtract.is_none() => continue,
            _ => Destination::Register(totals[i]),
        };
        sums.push(PowerSum { power: i as u8, subtract, destination });
        subtract.into_iter().for_each(|_| equations.push(i));
    }
    builder.power_sums(data, &sums);
    if lost.is_empty() {
        return Ok(());
    }

    let rebuilt = few(lost.iter().filter(|_| writes_parity).map(|_| builder.register()));
    let mut emit = |builder: &mut Builder, m: usize, unknown: Term| {
        rebuilt.get(m).into_iter().for_each(|&register| builder.assign(register, &[unknown]));
        output(lost[m]).into_iter().for_each(|output| builder.store(output, &[unknown]));
    };
    let shares = Shares { layout: code.layout(), powers: &equations, sums: &totals };
    shares.solve(builder, &lost, skipped, &mut emit)?;
    for (i, total) in totals.iter().enumerate().filter(|_| writes_parity) {
        if let Some(output) = output(k + i) {
            let terms =
                lost.iter().zip(&rebuilt).map(|(j, data)| data.term().shifted((i * j) as u32));
            builder.store(output, &terms.chain([total.term()]).collect::<Few<_>>());
        }
    }
    Ok(())
}
