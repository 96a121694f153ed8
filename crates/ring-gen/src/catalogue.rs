//! The one list of the kernels that are built.

use std::ops::RangeInclusive;

use crate::frame::PACKET;
use crate::{Action, Kernel, Target};

/// A prime that has kernels of its own.
struct Fixed {
    prime: u8,
    /// The numbers of sums that have sweeps.
    powers: RangeInclusive<u8>,
    /// The numbers of inputs that one sweep takes straight to the outputs.
    alone: &'static [u8],
    /// Otherwise: the numbers of inputs that the first sweep can take. The others take four.
    first: &'static [u8],
    /// Whether it has held kernels.
    is_held: bool,
}

const fn fixed(
    prime: u8,
    powers: RangeInclusive<u8>,
    alone: &'static [u8],
    first: &'static [u8],
    is_held: bool,
) -> Fixed {
    Fixed { prime, powers, alone, first, is_held }
}

/// To add a prime, add a line. Any other prime runs on the general kernels.
const FIXED: &[Fixed] = &[
    fixed(3, 2..=3, &[2, 3], &[], true),
    fixed(5, 2..=4, &[4, 5], &[], true),
    fixed(7, 2..=3, &[6], &[2, 3], true),
    fixed(11, 2..=4, &[], &[3, 4, 5, 6], true),
    fixed(13, 2..=4, &[], &[4, 5], true),
    fixed(17, 2..=4, &[], &[4, 5], true),
    fixed(19, 3..=4, &[], &[3], false),
    fixed(23, 3..=4, &[], &[4], false),
];

/// The last fixed prime for 64-bit lanes, and for the portable target, whose users are few.
const LAST_RARE_PRIME: u8 = 11;

/// Beyond this, the inputs of a solve are too many to stay in the cache for several passes.
const LAST_SUMS_PRIME: u8 = 13;

/// The kernels of a target for lanes of so many bytes, in the order of their keys.
pub fn catalogue(target: Target, lane: usize) -> Vec<Kernel> {
    let is_rare = lane == 8 || target == Target::Portable;
    let mut kernels = general(target);
    for fixed in FIXED.iter().filter(|fixed| !is_rare || fixed.prime <= LAST_RARE_PRIME) {
        kernels.extend(sweeps(target, fixed));
        // Rust functions cannot leave values in registers.
        if fixed.is_held && target != Target::Portable {
            kernels.extend(held(target, fixed.prime));
            let powers = fixed.powers.clone().filter(|_| fixed.prime <= LAST_SUMS_PRIME);
            kernels.extend(powers.map(|powers| Kernel::Sums { prime: fixed.prime, powers }));
        }
    }
    kernels.sort_by_key(|kernel| kernel.key());
    kernels
}

fn sweeps(target: Target, &Fixed { prime, ref powers, alone, first, .. }: &Fixed) -> Vec<Kernel> {
    let mut shapes: Vec<_> = alone
        .iter()
        .filter(|&&inputs| inputs <= 5 || target.registers() >= 32)
        .map(|&inputs| (inputs, false, true))
        .collect();
    shapes.extend(first.iter().map(|&inputs| (inputs, false, false)));
    if !first.is_empty() {
        shapes.extend([(4, true, false), (4, true, true)]);
    }
    let mut kernels = Vec::new();
    for (powers, &(inputs, resumes, stores)) in
        powers.clone().flat_map(|n| shapes.iter().map(move |shape| (n, shape)))
    {
        // Narrower vectors would leave each line half written for too long.
        let can_stream = stores && resumes && target == Target::Avx512;
        for streams in [false, true].into_iter().filter(|&streams| can_stream || !streams) {
            kernels.push(Kernel::Sweep { prime, powers, inputs, resumes, stores, streams });
        }
    }
    kernels
}

fn held(target: Target, prime: u8) -> Vec<Kernel> {
    let (columns, mut kernels) = (target.held_columns(prime.into()) as u8, Vec::new());
    for column in 0..columns {
        let mut actions = vec![Action::Clear, Action::Negate, Action::Read, Action::Keep];
        actions.extend((column == 0).then_some(Action::Deduct));
        actions.extend((0..prime).map(|shift| Action::Write { shift }));
        actions.extend((1..prime).map(|stride| Action::Divide { stride }));
        for from in (0..columns).map(Some).chain([None]) {
            let is_own = from == Some(column);
            actions.extend((!is_own).then_some(Action::Copy { from }));
            // Multiplying by a difference of shifts is the one use of a column's own rows.
            for negated in
                [true, false].into_iter().filter(|&negated| !is_own || (negated && column == 0))
            {
                actions.extend((0..prime).map(|shift| Action::Add { from, negated, shift }));
            }
        }
        kernels.extend(actions.into_iter().map(|action| Kernel::Held { prime, column, action }));
    }
    kernels
}

fn general(target: Target) -> Vec<Kernel> {
    let mut kernels = vec![Kernel::Clear, Kernel::Read, Kernel::Multiply, Kernel::Next];
    for (added, subtracted) in (1..=4).flat_map(|terms| (0..=terms).map(move |n| (n, terms - n))) {
        kernels.push(Kernel::Combine { added, subtracted });
        if added + subtracted <= 2 {
            kernels.push(Kernel::Write { added, subtracted });
            kernels.extend((added > 0).then_some(Kernel::Divide { added, subtracted }));
        }
    }
    kernels.extend((1..=4).map(|powers| Kernel::Slide { powers }));
    for (stages, flags) in (2..=target.tile() as u8).flat_map(|n| (0..8).map(move |f| (n, f))) {
        let [backward, starts, ends] = [1, 2, 4].map(|flag| flags & flag != 0);
        kernels.push(Kernel::Cascade { stages, backward, starts, ends });
    }
    // Sums take half of the registers, so that each load serves several products.
    for rows in [1, 2, 4].into_iter().filter(|&rows| usize::from(rows) * 8 <= target.registers()) {
        let widths = [1, 2, 4]
            .into_iter()
            .filter(|&vectors| usize::from(vectors) * target.vector_bytes() >= PACKET);
        kernels.extend(widths.map(|vectors| Kernel::Product { rows, vectors }));
    }
    let most = target.flat_vectors() as u8;
    kernels.extend((1..=most).map(|vectors| Kernel::Flat { vectors, streams: false }));
    if target != Target::Portable {
        kernels.extend((1..=4).map(|outputs| Kernel::Field { outputs }));
        kernels.push(Kernel::Prefetch);
    }
    if target.is_x86() {
        kernels.extend([false, true].map(|is_aligned| Kernel::Stream { is_aligned }));
        kernels.extend([Kernel::Flat { vectors: most / 2, streams: true }, Kernel::Fence]);
    }
    kernels
}
