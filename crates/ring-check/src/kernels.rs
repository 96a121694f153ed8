//! Arbitrary kernel programs against the same steps done directly in the ring.

use arbitrary::Arbitrary;
use fastrand::Rng;
use ring_core::algebra::Ring;
use ring_core::reference::{Column, Columns};
use ring_core::{Layout, gf256};
use ring_simd::{Backend, Buffer, Builder, Destination, PowerSum, Program, Register, Term};

use crate::{Code, Misaligned, random_bytes};

const INPUTS: usize = 5;
const REGISTERS: usize = 4;

#[derive(Arbitrary, Clone, Copy, Debug)]
struct Summand {
    register: u8,
    shift: u16,
    negated: bool,
}

#[derive(Arbitrary, Debug)]
enum Step {
    Load {
        input: u8,
    },
    Clear,
    Assign(Vec<Summand>),
    Divide(Vec<Summand>, u8, u8),
    Multiply {
        seed: u64,
    },
    /// Sum n, if there is one, goes to register n.
    PowerSums {
        positions: [Option<u8>; 24],
        /// Few enough for the kernels, or all of them.
        length: u8,
        sums: [Option<(u8, Option<u8>)>; REGISTERS],
    },
}

/// Some steps, each on one register, and then a sum of registers for each output.
#[derive(Arbitrary, Debug)]
pub struct Kernels {
    code: Code,
    seed: u64,
    accumulate: bool,
    outputs: [[Option<Summand>; 4]; 2],
    steps: [Option<(u8, Step)>; 12],
}

fn index(choice: u8, count: usize) -> usize {
    usize::from(choice) % count
}

fn power(sum: usize, choice: u8) -> u8 {
    match choice {
        ..200 => sum as u8,
        200..240 => 2 * sum as u8 + choice % 2,
        _ => choice,
    }
}

fn cut(positions: &[Option<u8>], length: u8, p: usize) -> &[Option<u8>] {
    let length = if length < 220 { p - index(length, p) / 2 } else { positions.len() };
    &positions[..length.min(positions.len())]
}

fn factors(seed: u64, p: usize) -> Vec<u64> {
    let mut rng = Rng::with_seed(seed);
    (0..p).map(|_| rng.u64(..)).collect()
}

/// Two shifts that differ modulo p.
fn shifts(a: u8, b: u8, p: usize) -> (usize, usize) {
    (a.into(), usize::from(a) + 1 + index(b, p - 1))
}

impl Kernels {
    /// Runs the case.
    pub fn check(&self) {
        let (layout, rng) = (self.code.parameters().layout(), &mut Rng::with_seed(self.seed));
        let len = self.code.shard_len().min(6000);
        let inputs: Vec<_> = (0..INPUTS).map(|_| random_bytes(rng, len)).collect();
        let before = self.outputs.map(|_| random_bytes(rng, len));
        let matrix = random_bytes(rng, INPUTS * before.len());

        let mut expected = before.clone();
        let columns = Columns::new(layout);
        for place in layout.columns(len) {
            let column: Vec<_> = inputs.iter().map(|input| columns.read(input, place)).collect();
            for (output, mut value) in expected.iter_mut().zip(self.model(layout, &column)) {
                if self.accumulate {
                    value = columns.ring().add(&value, &columns.read(output, place));
                }
                columns.write(output, place, &value);
            }
        }
        for (output, row) in expected.iter_mut().zip(matrix.chunks(INPUTS)) {
            for at in layout.parts(len).tail_start..len {
                let old = if self.accumulate { output[at] } else { 0 };
                output[at] = row
                    .iter()
                    .zip(&inputs)
                    .fold(old, |sum, (&a, input)| sum ^ gf256::mul(a, input[at]));
            }
        }

        for backend in Backend::available() {
            let inputs: Vec<_> = inputs.iter().map(|input| Misaligned::new(rng, input)).collect();
            let mut outputs = before.each_ref().map(|output| Misaligned::new(rng, output));
            let buffers = inputs.iter().map(|input| Buffer::Input(input.as_ref()));
            let buffers =
                buffers.chain(outputs.iter_mut().map(|output| Buffer::Output(output.as_mut())));
            self.program(backend, layout, matrix.clone()).run(buffers).unwrap();
            let agree = outputs.iter().zip(&expected).all(|(output, expected)| output.is(expected));
            assert!(agree, "{backend} on {layout:?}, {len} bytes");
        }
    }

    fn program(&self, backend: Backend, layout: Layout, matrix: Vec<u8>) -> Program {
        let new = if self.accumulate { Builder::accumulating } else { Builder::new };
        let (mut builder, p) = (new(backend, layout).unwrap(), layout.prime());
        let mut registers: [Register; REGISTERS] =
            std::array::from_fn(|n| builder.load(INPUTS - 1 - n));
        let terms = |registers: &[Register], summands: &[Summand]| -> Vec<Term> {
            let term = |s: &Summand| {
                registers[index(s.register, REGISTERS)].term().shifted(s.shift.into())
            };
            summands.iter().take(9).map(|s| if s.negated { -term(s) } else { term(s) }).collect()
        };
        for (target, step) in self.steps.iter().flatten() {
            let target = index(*target, REGISTERS);
            match step {
                Step::Load { input } => registers[target] = builder.load(index(*input, INPUTS)),
                Step::Clear => builder.clear(registers[target]),
                Step::Assign(summands) => {
                    builder.assign(registers[target], &terms(&registers, summands))
                }
                Step::Divide(summands, a, b) => {
                    let (a, b) = shifts(*a, *b, p);
                    builder.divide(
                        registers[target],
                        &terms(&registers, summands),
                        a as u32,
                        b as u32,
                    );
                }
                Step::Multiply { seed } => builder.multiply(registers[target], &factors(*seed, p)),
                Step::PowerSums { positions, length, sums } => {
                    let input = |choice: Option<u8>| choice.map(|choice| index(choice, INPUTS));
                    let sum = |n: usize| {
                        let (choice, subtract) = sums[n]?;
                        let destination = Destination::Register(registers[n]);
                        Some(PowerSum {
                            power: power(n, choice),
                            subtract: input(subtract),
                            destination,
                        })
                    };
                    builder.power_sums(
                        &cut(positions, *length, p).iter().copied().map(input).collect::<Vec<_>>(),
                        &(0..REGISTERS).filter_map(sum).collect::<Vec<_>>(),
                    );
                }
            }
        }
        for (output, summands) in self.outputs.iter().enumerate() {
            builder.store(
                output,
                &terms(&registers, &summands.iter().flatten().copied().collect::<Vec<_>>()),
            );
        }
        builder.last_bytes(matrix);
        builder.finish().unwrap()
    }

    fn model(&self, layout: Layout, inputs: &[Column]) -> [Column; 2] {
        let (ring, p) = (*Columns::new(layout).ring(), layout.prime());
        let mut registers: [Column; REGISTERS] =
            std::array::from_fn(|n| inputs[INPUTS - 1 - n].clone());
        let sum = |registers: &[Column], summands: &[Summand]| {
            summands.iter().take(9).fold(ring.zero(), |sum, s| {
                let term =
                    ring.shift_back(&registers[index(s.register, REGISTERS)], s.shift.into());
                if s.negated { ring.sub(&sum, &term) } else { ring.add(&sum, &term) }
            })
        };
        let input = |choice: Option<u8>| {
            choice.map_or(ring.zero(), |choice| inputs[index(choice, INPUTS)].clone())
        };
        for (target, step) in self.steps.iter().flatten() {
            let target = index(*target, REGISTERS);
            match step {
                Step::Load { input: choice } => registers[target] = input(Some(*choice)),
                Step::Clear => registers[target] = ring.zero(),
                Step::Assign(summands) => registers[target] = sum(&registers, summands),
                Step::Divide(summands, a, b) => {
                    let (a, b) = shifts(*a, *b, p);
                    let quotient = ring.divide_by_shift_difference(
                        &sum(&registers, summands),
                        p - a % p,
                        p - b % p,
                    );
                    registers[target] = quotient.unwrap();
                }
                Step::Multiply { seed } => {
                    // Sⁿ is x^(p - n).
                    let mut polynomial = factors(*seed, p);
                    polynomial[1..].reverse();
                    registers[target] = ring.mul(&ring.acting_as(&polynomial), &registers[target]);
                }
                Step::PowerSums { positions, length, sums } => {
                    for (n, sum) in sums.iter().enumerate() {
                        let Some((choice, subtract)) = *sum else { continue };
                        let i = usize::from(power(n, choice));
                        let terms = cut(positions, *length, p)
                            .iter()
                            .enumerate()
                            .map(|(j, &x)| ring.shift_back(&input(x), i * j));
                        registers[n] = terms
                            .fold(ring.neg(&input(subtract)), |sum, term| ring.add(&sum, &term));
                    }
                }
            }
        }
        self.outputs
            .map(|summands| sum(&registers, &summands.into_iter().flatten().collect::<Vec<_>>()))
    }
}
