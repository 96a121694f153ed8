//! What the kernels without columns compute.

use ring_gen::code::Code;
use ring_gen::{Kernel, WRAPPED_ROWS};

use crate::formal::Formal;
use crate::machine::{Machine, and, xor};

fn fill(machine: &mut Machine, start: i64, step: i64, count: usize) -> Vec<Formal> {
    let vectors: Vec<Formal> = (0..count).map(|_| machine.unknown()).collect();
    machine.put(start, step, &vectors);
    vectors
}

/// `count` is how often the kernel's inner loop turns.
pub fn prove(machine: &mut Machine, kernel: Kernel, count: usize, code: &Code) {
    let size = code.target.vector_bytes() as i64;
    let results = match kernel {
        Kernel::Flat { vectors, .. } => flat(machine, size, vectors.into(), count, 2),
        Kernel::MaskedFlat => {
            let (output, sum) = flat(machine, size, 1, count, 1).remove(0);
            vec![(output, vec![merged(machine, code, output, &sum[0])])]
        }
        Kernel::Field { outputs, adds, affine } => {
            field(machine, code, outputs.into(), count, (adds, affine))
        }
        Kernel::Product { rows, vectors } => {
            product(machine, size, rows.into(), vectors.into(), count)
        }
        Kernel::Wrap => {
            let (p, start) = ([3, 11, 29][count], machine.column());
            machine.word_past_last(p as i64 * size);
            let rows = fill(machine, start, size, p);
            vec![(start + p as i64 * size, rows.into_iter().cycle().take(WRAPPED_ROWS).collect())]
        }
        _ => panic!("{kernel} has no proof"),
    };
    machine.run(code);
    results
        .into_iter()
        .for_each(|(start, vectors)| assert_eq!(machine.take(start, size, vectors.len()), vectors));
}

fn flat(
    machine: &mut Machine,
    size: i64,
    vectors: usize,
    subtracted: usize,
    turns: usize,
) -> Vec<(i64, Vec<Formal>)> {
    machine.turns = turns as i64;
    // Each group in turn has enough shards for both its halves, and for the first to come round again.
    let (subtracted, all) = (2 * subtracted - subtracted / 2, 3);
    [subtracted, all - subtracted].into_iter().for_each(|count| machine.word(count));
    let halves = [0, subtracted.div_ceil(2), subtracted, (subtracted + all).div_ceil(2)];
    halves.into_iter().for_each(|n| machine.word(8 * n));
    let mut sums = vec![Formal::default(); turns * vectors];
    for n in 0..all {
        let start = machine.listed_shard(n);
        for (sum, term) in sums.iter_mut().zip(fill(machine, start, size, turns * vectors)) {
            *sum = sum.clone() + if n < subtracted { -term } else { term };
        }
    }
    vec![(machine.shard(), sums)]
}

pub fn multiply(machine: &mut Machine, rows: usize, splits: bool, count: usize, code: &Code) {
    machine.word(count);
    let (table, from, to, size) =
        (machine.table([]), machine.column(), machine.column(), machine.vector);
    let (factors, column) =
        (fill(machine, table, 8, count + rows - 1), fill(machine, from, size, count));
    let high = |word: &Formal| Formal::applied("high bytes", &[word]);
    let row = |t: usize| {
        let sum = |part: &dyn Fn(&Formal) -> Formal| {
            let terms = column.iter().zip(&factors[rows - 1 - t..]);
            terms.fold(Formal::default(), |sum, (x, it)| {
                sum + Formal::applied("product", &[&part(x), it])
            })
        };
        // With the factor in the high byte, a word's product has that of its low byte there.
        if splits { high(&sum(&Formal::clone)) + sum(&high) } else { sum(&Formal::clone) }
    };
    machine.run(code);
    assert_eq!(machine.take(to, size, rows), Vec::from_iter((0..rows).map(row)));
}

pub fn tally(machine: &mut Machine, stores: bool, rows: usize, terms: usize, code: &Code) {
    let size = code.target.vector_bytes() as i64;
    machine.word(2);
    let added = if stores { terms } else { terms.div_ceil(2) };
    machine.word(added - 1);
    if !stores {
        machine.word(terms - added);
    }
    let starts = Vec::from_iter((0..2 * terms).map(|_| machine.region()));
    machine.table(starts.iter().copied());
    let (to, step) =
        if stores { (machine.shard(), machine.pitch) } else { (machine.column(), size) };
    let mut tiles = vec![vec![Formal::default(); rows]; 2];
    for (n, start) in starts.into_iter().enumerate() {
        let run = fill(machine, machine.start_of_scratch() + start, size, rows);
        let signed = |row: Formal| if n % terms >= added { -row } else { row };
        tiles[n / terms]
            .iter_mut()
            .zip(run)
            .for_each(|(sum, row)| *sum = sum.clone() + signed(row));
    }
    if stores {
        machine.word(rows);
        tiles.reverse();
    }
    machine.run(code);
    assert_eq!(machine.take(to, step, 2 * rows), tiles.concat());
    assert!(!stores || machine.stores.is_sorted_by(|a, b| a > b));
}

/// An output's vector once the bytes of the mask are those of `new`.
fn merged(machine: &mut Machine, code: &Code, output: i64, new: &Formal) -> Formal {
    let old = fill(machine, output, 0, 1).remove(0);
    if code.target.has_masks() {
        new.clone()
    } else {
        xor(&xor(&old, &machine.masked(code, old.clone())), &machine.masked(code, new.clone()))
    }
}

fn field(
    machine: &mut Machine,
    code: &Code,
    outputs: usize,
    inputs: usize,
    (adds, affine): (bool, bool),
) -> Vec<(i64, Vec<Formal>)> {
    machine.word(inputs);
    let table = machine.table((0..inputs * 4).map(|n| 16 * n as i64));
    let matrices = fill(machine, table, 8, inputs * 4);
    let mut constant = |count: usize| {
        let start = machine.region();
        machine.address(start);
        fill(machine, start, 16, count)
    };
    let lookups = (!affine).then(|| ([(); 2].map(|()| constant(8)), constant(1).remove(0)));
    let mut sums = vec![Formal::default(); outputs];
    for n in 0..inputs {
        let start = machine.listed_shard(n);
        let bytes = fill(machine, start, 0, 1).remove(0);
        for (factor, sum) in (n * 4..).zip(&mut sums) {
            let Some((halves, nibble)) = &lookups else {
                *sum = xor(sum, &Formal::applied("affine", &[&bytes, &matrices[factor]]));
                continue;
            };
            for (half, bits) in
                halves.iter().zip([bytes.clone(), Formal::applied("high", &[&bytes])])
            {
                *sum = xor(sum, &Formal::applied("lookup", &[&half[factor], &and(&bits, nibble)]));
            }
        }
    }
    let output = |sum: Formal| {
        let start = machine.shard();
        let new = match adds {
            true => xor(&machine.masked(code, sum), &fill(machine, start, 0, 1)[0]),
            false => merged(machine, code, start, &sum),
        };
        (start, vec![new])
    };
    sums.into_iter().map(output).collect()
}

fn product(
    machine: &mut Machine,
    size: i64,
    rows: usize,
    vectors: usize,
    depth: usize,
) -> Vec<(i64, Vec<Formal>)> {
    machine.word(2);
    let (output, pitch, matrix) = (machine.shard(), machine.pitch, machine.region());
    machine.word(depth);
    let input = machine.shard();
    machine.word((rows - 1) * depth * 8);
    (0..rows).for_each(|row| machine.address(matrix + (row * depth * 8) as i64));
    let factors = fill(machine, matrix, 8, 2 * rows * depth);
    let inputs: Vec<_> =
        (0..depth as i64).map(|j| fill(machine, input + j * pitch, size, vectors)).collect();
    let row = |row: usize| {
        let start = output + row as i64 * pitch;
        let sum = |(n, old): (usize, Formal)| {
            let terms = inputs.iter().zip(&factors[row * depth..]);
            terms.fold(old, |sum, (input, factor)| {
                sum + Formal::applied("product", &[&input[n], factor])
            })
        };
        (start, fill(machine, start, size, vectors).into_iter().enumerate().map(sum).collect())
    };
    (0..2 * rows).map(row).collect()
}
