//! What the kernels without columns compute.

use ring_gen::Kernel;
use ring_gen::code::Code;

use crate::formal::Formal;
use crate::machine::{Machine, and};

fn fill(machine: &mut Machine, start: i64, step: i64, count: usize) -> Vec<Formal> {
    let vectors: Vec<Formal> = (0..count).map(|_| machine.unknown()).collect();
    machine.put(start, step, &vectors);
    vectors
}

/// `count` is how often the kernel's inner loop turns.
pub fn prove(machine: &mut Machine, kernel: Kernel, count: usize, code: &Code) {
    let size = code.target.vector_bytes() as i64;
    let results = match kernel {
        Kernel::Flat { vectors, .. } => flat(machine, size, vectors.into(), count),
        Kernel::Field { outputs } => field(machine, outputs.into(), count),
        Kernel::Product { rows, vectors } => {
            product(machine, size, rows.into(), vectors.into(), count)
        }
        _ => {
            machine.word(count);
            let from = machine.column();
            let vectors = fill(machine, from, size, count * 64 / size as usize);
            vec![(machine.shard(), vectors)]
        }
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
) -> Vec<(i64, Vec<Formal>)> {
    machine.pitch = 2 * 64;
    machine.word(subtracted);
    machine.word(2 - subtracted);
    let mut sums = vec![Formal::default(); 2 * vectors];
    for n in 0..2 {
        let start = machine.listed_shard(n);
        for (sum, term) in sums.iter_mut().zip(fill(machine, start, size, 2 * vectors)) {
            *sum = sum.clone() + if n < subtracted { -term } else { term };
        }
    }
    vec![(machine.shard(), sums)]
}

fn field(machine: &mut Machine, outputs: usize, inputs: usize) -> Vec<(i64, Vec<Formal>)> {
    machine.word(inputs);
    machine.list(4, (0..inputs * outputs).map(|n| 16 * n as i64));
    let mut constant = |at: i64, step: i64, count: usize| {
        let start = machine.region();
        machine.address(start);
        fill(machine, start + at, step, count)
    };
    let (halves, nibble) = ([(); 2].map(|()| constant(0, 16, 8)), constant(0, 0, 1).remove(0));
    let [change, keep] = [(); 2].map(|()| constant(1024, 0, 1).remove(0));
    let mut input = |n| {
        let start = machine.listed_shard(n);
        let bytes = fill(machine, start, 0, 1).remove(0);
        [and(&bytes, &nibble), and(&Formal::applied("high", &[&bytes]), &nibble)]
    };
    let nibbles: Vec<_> = (0..inputs).map(&mut input).collect();
    let output = |row: usize| {
        let start = machine.shard();
        let tables =
            (0..inputs).flat_map(|n| halves.iter().map(move |half| &half[n * outputs + row]));
        let lookups = tables.zip(nibbles.iter().flatten());
        let sum = lookups.fold(Formal::default(), |sum, (table, nibbles)| {
            sum + Formal::applied("lookup", &[table, nibbles])
        });
        (start, vec![and(&sum, &change) + and(&fill(machine, start, 0, 1)[0], &keep)])
    };
    (0..outputs).map(output).collect()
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
