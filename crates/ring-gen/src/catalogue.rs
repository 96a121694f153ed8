//! The one list of the kernels that are built.

use std::ops::RangeInclusive;

use self::Family::{Alone, Groups, Held, Mend, Resumed, Sums, Update};
use crate::frame::PACKET;
use crate::{Action, Kernel, MIX_VECTORS, Target};

/// Some kernels that a prime has of its own.
struct Fixed {
    prime: u8,
    /// The widest lane that has them, in bytes. Each lane is another copy of the code.
    lane: usize,
    /// The numbers of power sums.
    powers: RangeInclusive<u8>,
    family: Family,
}

enum Family {
    /// One sweep that takes so many inputs straight to the outputs.
    Alone(&'static [u8]),
    /// A first sweep of so many inputs, and others of four.
    Groups(&'static [u8]),
    /// Only the sweep of four that goes from columns to columns. It is a third of the code, and the
    /// columns must then be cleared and written.
    Resumed,
    /// The held kernels, with sums to start from unless the powers are `NONE`.
    Held,
    /// Those sums even where each takes a pass of its own, which beats sweeps if many shards are absent.
    Sums,
    /// One kernel for each way to lose as many of so many data shards as there are powers.
    Mend(u8),
    /// One kernel for updating each position, for two to four powers.
    Update,
}

#[allow(clippy::reversed_empty_ranges, reason = "it is meant to be empty")]
const NONE: RangeInclusive<u8> = 1..=0;

const fn fixed(prime: u8, lane: usize, powers: RangeInclusive<u8>, family: Family) -> Fixed {
    Fixed { prime, lane, powers, family }
}

/// To add a prime, add a line. Whatever is not here runs on the general kernels.
const FIXED: &[Fixed] = &[
    fixed(3, 8, 2..=3, Alone(&[2, 3])),
    fixed(3, 1, 2..=3, Held),
    fixed(5, 1, 2..=4, Alone(&[4, 5])),
    fixed(5, 8, 2..=2, Alone(&[4, 5])),
    fixed(5, 8, 2..=4, Held),
    fixed(5, 1, 2..=2, Mend(4)),
    fixed(5, 1, 2..=2, Mend(5)),
    fixed(5, 1, 4..=4, Update),
    fixed(7, 4, 2..=3, Alone(&[6])),
    fixed(7, 1, 2..=2, Groups(&[3])),
    fixed(7, 4, 3..=3, Groups(&[3])),
    fixed(7, 4, 2..=3, Held),
    fixed(7, 1, 2..=3, Mend(6)),
    fixed(7, 1, 4..=4, Update),
    fixed(11, 1, 2..=2, Groups(&[4, 6])),
    fixed(11, 4, 3..=3, Groups(&[4])),
    fixed(11, 1, 3..=8, Groups(&[4, 6])),
    fixed(11, 8, 4..=4, Groups(&[6])),
    fixed(11, 4, 2..=4, Held),
    fixed(11, 1, 4..=4, Sums),
    fixed(11, 1, 4..=4, Update),
    fixed(13, 1, 3..=4, Groups(&[4, 5])),
    fixed(13, 4, 4..=4, Groups(&[4])),
    fixed(13, 1, 2..=4, Held),
    fixed(13, 2, 4..=4, Held),
    fixed(13, 1, 4..=4, Update),
    fixed(17, 1, 2..=4, Groups(&[4, 5])),
    fixed(17, 4, 3..=3, Groups(&[5])),
    fixed(17, 4, 4..=4, Groups(&[4])),
    fixed(17, 1, NONE, Held),
    fixed(19, 1, 2..=3, Groups(&[4])),
    fixed(19, 1, 4..=8, Groups(&[4, 6])),
    fixed(19, 1, NONE, Held),
    fixed(23, 1, 4..=4, Groups(&[4])),
    fixed(29, 1, 4..=4, Groups(&[4])),
    fixed(29, 1, 8..=8, Resumed),
    fixed(37, 1, 4..=4, Resumed),
    fixed(37, 1, 8..=9, Resumed),
    fixed(47, 1, 4..=4, Resumed),
    fixed(47, 1, 8..=8, Resumed),
    fixed(47, 1, 10..=10, Resumed),
];

/// The kernels of a target for lanes of so many bytes, in order.
pub fn catalogue(target: Target, lane: usize) -> Vec<Kernel> {
    let mut kernels = general(target, lane);
    // Compact packets have no other lane.
    if lane == 2 {
        kernels.extend((1..=MIX_VECTORS).map(|vectors| Kernel::Mix { vectors }));
    }
    for fixed @ &Fixed { prime, .. } in FIXED.iter().filter(|fixed| lane <= fixed.lane) {
        // Rust functions cannot leave values in registers, and they take long to compile.
        if target == Target::Portable
            && (matches!(fixed.family, Held | Sums | Mend(_) | Update)
                || prime > if lane == 1 { 11 } else { 5 })
        {
            continue;
        }
        // With more of a column in memory, the general kernels are as quick.
        if matches!(fixed.family, Held) && target.spilled_rows(prime.into()) > 4 {
            continue;
        }
        for powers in
            fixed.powers.clone().filter(|&powers| target != Target::Portable || powers <= 4)
        {
            kernels.extend(sums(target, lane, prime, powers, &fixed.family));
        }
        if matches!(fixed.family, Held) {
            kernels.extend(held(target, prime));
        }
    }
    kernels.extend(deductions(&kernels));
    kernels.sort();
    kernels.dedup();
    kernels
}

/// Only the sums that a sweep leaves in columns have yet to lose their inputs.
fn deductions(kernels: &[Kernel]) -> Vec<Kernel> {
    let held = |prime, action| Kernel::Held { prime, column: 0, action };
    let deduction = |kernel: &Kernel| match *kernel {
        Kernel::Sweep { prime, resumes: true, stores: false, .. } => {
            match kernels.contains(&held(prime, Action::Keep)) {
                true => Some(held(prime, Action::Deduct)),
                false => Some(Kernel::Deduct),
            }
        }
        _ => None,
    };
    kernels.iter().filter_map(deduction).collect()
}

fn sums(target: Target, lane: usize, prime: u8, powers: u8, family: &Family) -> Vec<Kernel> {
    // Each four powers have a sweep of their own, and these are the last.
    let (first, powers) = ((powers - 1) / 4 * 4, (powers - 1) % 4 + 1);
    let sweep = |inputs, resumes, stores, streams| Kernel::Sweep {
        prime,
        first,
        powers,
        inputs,
        resumes,
        stores,
        streams,
    };
    match *family {
        Alone(counts) => counts.iter().map(|&inputs| sweep(inputs, false, true, false)).collect(),
        Groups(counts) => {
            let starts = counts.iter().map(|&inputs| sweep(inputs, false, false, false));
            // Narrower vectors would leave each line half written for too long. The others stream by
            // way of a copy.
            let is_usual = lane == 1 && (11..=19).contains(&prime) && powers > 2 && first == 0;
            let streams =
                (target.vector_bytes() == PACKET && is_usual).then_some(sweep(4, true, true, true));
            // Two sweeps encode any code of p = 7, and it rebuilds by `sums` where it has those.
            let middle =
                (prime > 7 || target == Target::Portable).then_some(sweep(4, true, false, false));
            starts.chain(middle).chain([sweep(4, true, true, false)]).chain(streams).collect()
        }
        Update => (0..prime).map(|stride| Kernel::Update { prime, stride }).collect(),
        Resumed => vec![sweep(4, true, false, false)],
        Held if target.sums_singly(prime.into()) => Vec::new(),
        Held | Sums => vec![Kernel::Sums { prime, powers }],
        // With AVX-512 a jump serves a whole block, so two of six are not worth the bytes.
        Mend(6) if target.strips() == 1 && powers == 2 => Vec::new(),
        Mend(inputs) => (0..1 << inputs)
            .filter(|lost: &u8| lost.count_ones() == powers.into())
            .map(|lost| Kernel::Mend { prime, inputs, lost })
            .collect(),
    }
}

fn held(target: Target, prime: u8) -> Vec<Kernel> {
    let (columns, mut kernels) = (target.held_columns(prime.into()) as u8, Vec::new());
    for column in 0..columns {
        let mut actions =
            vec![Action::Clear, Action::Negate, Action::Read { less: false }, Action::Keep];
        actions.extend((0..prime).map(|shift| Action::Write { adds: false, shift }));
        // An update needs only one column.
        if column == 0 {
            actions.push(Action::Read { less: true });
            actions.extend((0..prime).map(|shift| Action::Write { adds: true, shift }));
        }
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

fn general(target: Target, lane: usize) -> Vec<Kernel> {
    let mut kernels =
        vec![Kernel::Clear, Kernel::Centre, Kernel::Next, Kernel::MaskedFlat, Kernel::Wrap];
    // Two tiles of the larger size cover p = 19.
    let (splits, rows) =
        (target.is_x86() && lane == 1, if target.registers() < 32 { 5 } else { 10 });
    kernels.extend([3, rows].map(|rows| Kernel::Multiply { rows, splits }));
    let reads = [(false, false), (true, false), (false, true)];
    kernels.extend(reads.map(|(negated, less)| Kernel::Read { negated, less }));
    kernels.extend([false, true].map(|less| Kernel::Ribbon { less }));
    kernels
        .extend((1..=target.ribbon_outputs() as u8).map(|outputs| Kernel::RibbonAdd { outputs }));
    if target.vector_bytes() < PACKET {
        kernels.extend([false, true].map(|ends| Kernel::Again { ends }));
    }
    for (added, subtracted) in (1..=4).flat_map(|terms| (0..=terms).map(move |n| (n, terms - n))) {
        kernels.push(Kernel::Combine { added, subtracted });
        if added + subtracted <= 2 {
            kernels.extend([
                Kernel::Write { added, subtracted },
                Kernel::WriteAdding { added, subtracted },
            ]);
            kernels.extend((added > 0).then_some(Kernel::Divide { added, subtracted }));
        }
    }
    kernels.extend((1..=4).map(|powers| Kernel::Slide { powers }));
    // Whole tiles of one of these sizes cover each prime of format 2 closely.
    let sizes = if target == Target::Portable {
        1
    } else if lane > 1 {
        2
    } else {
        4
    };
    for rows in [10, 16, 13, 14].into_iter().take(sizes) {
        kernels.extend([false, true].map(|stores| Kernel::Tally { stores, rows }));
    }
    for (stages, flags) in (2..=target.tile() as u8).flat_map(|n| (0..8).map(move |f| (n, f))) {
        let [backward, starts, ends] = [1, 2, 4].map(|flag| flags & flag != 0);
        // Stages are shared out evenly, the most to the last tile, which never leads to the others.
        let is_used = match backward {
            false => !ends || stages > 2,
            true => starts == ends || (ends && target.tile() == 3),
        };
        kernels.extend(is_used.then_some(Kernel::Cascade { stages, backward, starts, ends }));
    }
    // Sums take half of the registers, so that each load serves several products.
    for rows in [1, 2, 4].into_iter().filter(|&rows| usize::from(rows) * 8 <= target.registers()) {
        let widths = [1, 2, 4]
            .into_iter()
            .filter(|&vectors| usize::from(vectors) * target.vector_bytes() >= PACKET);
        kernels.extend(widths.map(|vectors| Kernel::Product { rows, vectors }));
    }
    let widths @ [most, _] = target.flat_vectors();
    kernels.extend(widths.map(|vectors| Kernel::Flat { vectors, fetches: false, streams: false }));
    let affine: &[bool] = match target {
        Target::Portable => &[],
        Target::Avx2 | Target::Neon => &[false],
        Target::Avx512 => &[false, true],
    };
    for (&affine, adds) in affine.iter().flat_map(|it| [(it, false), (it, true)]) {
        kernels.extend((1..=4).map(|outputs| Kernel::Field { outputs, adds, affine }));
    }
    let large = |streams| Kernel::Flat { vectors: most, fetches: true, streams };
    kernels.extend((target != Target::Portable).then_some(large(false)));
    kernels.extend(target.is_x86().then_some(large(true)));
    kernels
}
