//! Random programs on every back end, against the same steps in the ring.

use arbitrary::Arbitrary;
use fastrand::Rng;
use ring_core::algebra::Ring;
use ring_core::reference::Columns;
use ring_core::{Layout, gf256, primes};
use ring_simd::probe::Probe;
use ring_simd::{Backend, Buffer, Builder};

use super::steps::{Draw, REGISTERS, Step};
use crate::shape::{Budget, Choice, Extent};
use crate::watch::Watch;
use crate::{Guarded, backends, random_bytes};

#[derive(Arbitrary, Debug)]
pub(super) struct Program {
    budget: Budget,
    prime: Choice,
    kind: u8,
    steps: u8,
    extent: Extent,
    seed: u32,
}

#[derive(Debug)]
enum Work {
    /// The inputs from this one on, less those before.
    Sum(usize),
    Steps(Vec<Step>),
}

#[derive(Debug)]
struct Drawn {
    layout: Layout,
    accumulates: bool,
    /// The length that it is told to expect, whatever it then gets.
    expected_len: Option<usize>,
    inputs: usize,
    outputs: usize,
    work: Work,
}

impl Program {
    pub(super) fn check(&self) {
        let rng = &mut Rng::with_seed(self.seed.into());
        let (drawn, conditions) = (self.draw(rng), self.extent.conditions);
        let Drawn { layout, inputs, outputs, .. } = drawn;
        let work = 3 * (inputs + outputs)
            + if let Work::Steps(steps) = &drawn.work {
                steps.iter().map(Step::work).sum()
            } else {
                0
            };
        let len = self.extent.len(layout, self.budget.operations().min(1 << 23) / work);
        let before: Vec<_> = (0..inputs + outputs).map(|_| random_bytes(rng, len)).collect();
        let matrix = random_bytes(rng, inputs * outputs);
        let expected = drawn.model(&before, &matrix);

        for backend in backends(rng) {
            let (program, mut buffers) =
                (drawn.build(backend, &matrix), Guarded::all(&before, conditions.placement, rng));
            let watch = Watch { subject: &drawn, layout, len, backend, conditions };
            watch.expect("Program::run", &mut buffers, &expected, |buffers| {
                let (inputs, outputs) = buffers.split_at_mut(inputs);
                let inputs = inputs.iter().map(|input| Buffer::Input(input.as_ref()));
                program
                    .run(
                        inputs.chain(
                            outputs.iter_mut().map(|output| Buffer::Output(output.as_mut())),
                        ),
                    )
                    .unwrap();
            });
        }
    }

    fn draw(&self, rng: &mut Rng) -> Drawn {
        // Most kernels are those of the first eight primes.
        let mut primes = (3..).filter(|&p| primes::is_odd_prime(p));
        let p = primes.nth(self.prime.below(&[(127, 6), (223, 8), (245, 14), (255, 54)])).unwrap();
        let inputs =
            1 + usize::from(self.steps) % if self.kind % 8 < 3 { p.min(29) + 1 } else { 4 };
        let mut draw = Draw { rng, p, inputs };
        let updates = self.kind % 8 == 3 && draw.rng.u8(..4) == 0;
        let work = match self.kind % 8 {
            0 => Work::Sum(draw.rng.usize(..=inputs)),
            1 | 2 => Work::Steps(draw.encoder()),
            3 if updates => Work::Steps(draw.updater()),
            _ => {
                let mut steps = draw.arithmetic(1 + usize::from(self.steps / 4) % (1000 / p));
                // A program takes inputs up to the last that it names.
                steps.insert(0, Step::Load(0, inputs - 1, None));
                Work::Steps(steps)
            }
        };
        let outputs = if let Work::Steps(steps) = &work {
            steps.iter().map(Step::outputs).max().unwrap()
        } else {
            1
        };
        Drawn {
            layout: self.extent.layout(p),
            accumulates: (self.kind / 8 % 4 == 3) != updates,
            expected_len: (self.kind >= 192).then(|| rng.usize(..=(p - 1) << (self.kind % 9))),
            inputs,
            outputs,
            work,
        }
    }
}

impl Drawn {
    fn build(&self, backend: Backend, matrix: &[u8]) -> ring_simd::Program {
        let new = if self.accumulates { Builder::accumulating } else { Builder::new };
        let mut builder = new(backend, self.layout).unwrap();
        Probe { hides_gfni: matrix[0].is_multiple_of(2), ..Probe::default() }.install();
        builder.last_bytes(matrix.to_vec());
        self.expected_len.into_iter().for_each(|len| builder.expect_length(len));
        match self.work {
            Work::Sum(subtracted) => builder.finish_as_sum(subtracted, self.inputs - subtracted),
            Work::Steps(ref steps) => {
                let mut registers = [(); REGISTERS].map(|()| builder.register());
                steps.iter().for_each(|step| step.record(&mut builder, &mut registers));
                builder.finish()
            }
        }
        .unwrap()
    }

    /// The buffers after a run.
    fn model(&self, before: &[Vec<u8>], matrix: &[u8]) -> Vec<Vec<u8>> {
        let (columns, len, mut after) =
            (Columns::new(self.layout), before[0].len(), before.to_vec());
        let (ring, (inputs, outputs)) = (columns.ring(), after.split_at_mut(self.inputs));
        let [mut read, mut registers, mut results] =
            [self.inputs, REGISTERS, self.outputs].map(|count| vec![ring.zero(); count]);
        for place in self.layout.columns(len) {
            inputs
                .iter()
                .zip(&mut read)
                .for_each(|(input, column)| columns.read_into(input, place, column));
            match self.work {
                Work::Sum(subtracted) => {
                    ring.clear(&mut results[0]);
                    read[..subtracted]
                        .iter()
                        .for_each(|input| ring.sub_shifted(&mut results[0], input, 0));
                    read[subtracted..]
                        .iter()
                        .for_each(|input| ring.add_shifted(&mut results[0], input, 0));
                }
                Work::Steps(ref steps) => steps
                    .iter()
                    .for_each(|step| step.apply(ring, &read, &mut registers, &mut results)),
            }
            for (output, result) in outputs.iter_mut().zip(&mut results) {
                if self.accumulates {
                    ring.add_shifted(result, &columns.read(output, place), 0);
                }
                columns.write(output, place, result);
            }
        }
        for (output, row) in outputs.iter_mut().zip(matrix.chunks(self.inputs)) {
            for at in self.layout.parts(len).tail_start..len {
                let old = if self.accumulates { output[at] } else { 0 };
                output[at] = row
                    .iter()
                    .zip(&*inputs)
                    .fold(old, |sum, (&factor, input)| sum ^ gf256::mul(factor, input[at]));
            }
        }
        after
    }
}
