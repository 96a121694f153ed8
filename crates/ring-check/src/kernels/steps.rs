//! Random steps, and two ways to do them: through a `Builder`, and directly in the ring.

use fastrand::Rng;
use ring_core::algebra::{Ring, ZeroSumRing};
use ring_core::reference::Column;
use ring_simd::{Builder, Destination, PowerSum, Register, Term};

pub(super) const REGISTERS: usize = 5;

/// ±S^shift times a register.
#[derive(Clone, Copy, Debug)]
pub(super) struct Summand {
    register: usize,
    shift: u32,
    negated: bool,
}

/// A power sum less any input, for a register or else for the output of its power.
#[derive(Clone, Copy, Debug)]
pub(super) struct Wanted {
    power: u8,
    less: Option<usize>,
    register: Option<usize>,
}

/// The first number of a step is the register that it sets, or for `Store` the output.
#[derive(Debug)]
pub(super) enum Step {
    /// An input, less any other.
    Load(usize, usize, Option<usize>),
    Clear(usize),
    Assign(usize, Vec<Summand>),
    Divide(usize, Vec<Summand>, [u32; 2]),
    Multiply(usize, Vec<u64>),
    Store(usize, Vec<Summand>),
    PowerSums(Vec<Option<usize>>, Vec<Wanted>),
    /// Makes the first registers minus their power sums at these nodes, and then solves for them again.
    Solve(Vec<usize>),
}

/// What steps are drawn for.
pub(super) struct Draw<'a> {
    pub(super) rng: &'a mut Rng,
    pub(super) p: usize,
    pub(super) inputs: usize,
}

impl Draw<'_> {
    /// The first few power sums of all the inputs, straight to the outputs.
    pub(super) fn encoder(&mut self) -> Vec<Step> {
        let powers = if self.rng.bool() { self.rng.u8(4..=10) } else { self.rng.u8(1..=4) };
        let wanted = (0..powers).map(|power| Wanted { power, less: None, register: None });
        vec![Step::PowerSums((0..self.inputs).map(Some).collect(), wanted.collect())]
    }

    /// Shifts of the last input, less any other, straight to the outputs.
    pub(super) fn updater(&mut self) -> Vec<Step> {
        // An update has just its new bytes, or its old and then its new.
        let usual = (self.inputs > 1).then_some(0);
        let less = if self.rng.u8(..8) > 0 { usual } else { self.rng.bool().then(|| self.input()) };
        let load = Step::Load(0, self.inputs - 1, less);
        let outputs = 0..self.rng.usize(1..=6);
        // The usual shifts are the multiples of one, and each has a kernel of its own.
        let stride = (self.rng.u8(..4) > 0).then(|| self.shift());
        let store = |output: usize| {
            let shift = stride.map_or_else(|| self.shift(), |stride| output as u32 * stride);
            Step::Store(output, vec![Summand { register: 0, shift, negated: false }])
        };
        [load].into_iter().chain(outputs.map(store)).collect()
    }

    /// So many steps on registers, with stores to outputs 0, 1, … among them.
    pub(super) fn arithmetic(&mut self, count: usize) -> Vec<Step> {
        let (mut steps, mut outputs) = (Vec::new(), 0..);
        // Few registers stay in the CPU's, and more spill.
        let registers = self.rng.usize(1..=REGISTERS);
        steps.extend((0..registers).map(|register| self.load(register)));
        // Only a program that starts with power sums gets a prime's own kernels for them.
        if self.rng.u8(..4) == 0 {
            steps = Vec::from_iter((0..registers).map(Step::Clear));
            steps.push(self.power_sums(registers));
        }
        for left in (0..count).rev() {
            let (to, terms) = (self.rng.usize(..registers), self.summands(registers));
            steps.push(match if left == 0 { 0 } else { self.rng.u8(..64) } {
                ..14 => Step::Store(outputs.next().unwrap(), terms),
                14..20 => self.load(to),
                20..34 => Step::Assign(to, terms),
                34..40 => {
                    let mut own = |negated| Summand { register: to, shift: self.shift(), negated };
                    Step::Assign(to, vec![own(false), own(true)])
                }
                40..58 => {
                    let a = self.shift();
                    Step::Divide(to, terms, [a, a + self.rng.u32(1..self.p as u32)])
                }
                58 => Step::Clear(to),
                59 if self.p < 40 || left == 1 => {
                    Step::Multiply(to, (0..self.p).map(|_| self.rng.u64(..)).collect())
                }
                60 | 61 => {
                    let mut nodes = Vec::from_iter(0..self.p);
                    self.rng.shuffle(&mut nodes);
                    nodes.truncate(self.rng.usize(1..=registers));
                    // Unknowns that are stored straight away take a way of their own.
                    let stored = if self.rng.bool() { nodes.len() } else { 0 };
                    steps.push(Step::Solve(nodes));
                    steps.extend((0..stored).map(|register| {
                        let only = Summand {
                            register,
                            shift: self.shift(),
                            negated: self.rng.u8(..4) == 0,
                        };
                        Step::Store(outputs.next().unwrap(), vec![only])
                    }));
                    continue;
                }
                _ => self.power_sums(registers),
            });
        }
        steps
    }

    fn load(&mut self, to: usize) -> Step {
        Step::Load(to, self.input(), (self.rng.u8(..4) == 0).then(|| self.input()))
    }

    fn input(&mut self) -> usize {
        self.rng.usize(..self.inputs)
    }

    fn shift(&mut self) -> u32 {
        self.rng.u32(..1000)
    }

    fn summands(&mut self, registers: usize) -> Vec<Summand> {
        let count = [0, 1, 1, 1, 2, 2, 2, 3, self.rng.usize(4..10)][self.rng.usize(..9)];
        let summand = |_| Summand {
            register: self.rng.usize(..registers),
            shift: self.shift(),
            negated: self.rng.bool(),
        };
        (0..count).map(summand).collect()
    }

    fn power_sums(&mut self, registers: usize) -> Step {
        // There may be more positions than rows, and any powers.
        let (count, are_first) = (self.rng.usize(..=self.p.min(24) + 1), self.rng.u8(..8) > 0);
        let positions = (0..count).map(|_| (self.rng.u8(..4) > 0).then(|| self.input())).collect();
        let wanted = |n: usize| {
            let power = if are_first { n as u8 } else { self.rng.u8(..) };
            (self.rng.u8(..8) > 0).then(|| Wanted {
                power,
                less: self.rng.bool().then(|| self.input()),
                register: Some(n),
            })
        };
        Step::PowerSums(positions, (0..registers).filter_map(wanted).collect())
    }
}

impl Step {
    /// About how many sums of columns it takes.
    pub(super) fn work(&self) -> usize {
        match self {
            Self::Multiply(_, factors) => factors.len(),
            Self::PowerSums(positions, wanted) => (positions.len() + 2) * wanted.len(),
            _ => 6,
        }
    }

    /// How many outputs there are up to the last that it writes.
    pub(super) fn outputs(&self) -> usize {
        match self {
            Self::Store(output, _) => output + 1,
            Self::PowerSums(_, wanted) => {
                wanted.iter().filter(|sum| sum.register.is_none()).count()
            }
            _ => 0,
        }
    }

    pub(super) fn record(&self, builder: &mut Builder, registers: &mut [Register; REGISTERS]) {
        let term = |summand: &Summand| {
            let term = registers[summand.register].term().shifted(summand.shift);
            if summand.negated { -term } else { term }
        };
        let terms = |summands: &[Summand]| summands.iter().map(term).collect::<Vec<Term>>();
        match *self {
            Self::Load(to, input, None) => registers[to] = builder.load(input),
            Self::Load(to, input, less) => registers[to] = builder.load_difference(input, less),
            Self::Clear(to) => builder.clear(registers[to]),
            Self::Assign(to, ref summands) => builder.assign(registers[to], &terms(summands)),
            Self::Divide(to, ref summands, [a, b]) => {
                builder.divide(registers[to], &terms(summands), a, b)
            }
            Self::Multiply(to, ref factors) => builder.multiply(registers[to], factors),
            Self::Store(output, ref summands) => builder.store(output, &terms(summands)),
            Self::PowerSums(ref positions, ref wanted) => {
                let sum = |&Wanted { power, less, register }: &Wanted| PowerSum {
                    power,
                    subtract: less,
                    destination: register.map_or(Destination::Output(power.into()), |n| {
                        Destination::Register(registers[n])
                    }),
                };
                builder.power_sums(positions, &wanted.iter().map(sum).collect::<Vec<_>>());
            }
            Self::Solve(ref nodes) => {
                let sums = Vec::from_iter(nodes.iter().map(|_| builder.register()));
                for (i, &sum) in sums.iter().enumerate() {
                    let share = |(node, it): (_, &Register)| -it.term().shifted((i * node) as u32);
                    builder.assign(sum, &Vec::from_iter(nodes.iter().zip(&*registers).map(share)));
                }
                builder.solve(nodes, &sums);
                registers[..sums.len()].copy_from_slice(&sums);
            }
        }
    }

    /// Does the step on one column of each buffer.
    pub(super) fn apply(
        &self,
        ring: &ZeroSumRing<u64>,
        inputs: &[Column],
        registers: &mut [Column],
        outputs: &mut [Column],
    ) {
        let p = inputs[0].coefficients().len();
        let sum = |summands: &[Summand]| {
            let mut sum = ring.zero();
            for &Summand { register, shift, negated } in summands {
                let add = if negated { ZeroSumRing::sub_shifted } else { ZeroSumRing::add_shifted };
                add(ring, &mut sum, &registers[register], shift as usize);
            }
            sum
        };
        match *self {
            Self::Load(to, input, less) => {
                registers[to] = less.map_or_else(
                    || inputs[input].clone(),
                    |less| ring.sub(&inputs[input], &inputs[less]),
                )
            }
            Self::Clear(to) => ring.clear(&mut registers[to]),
            Self::Assign(to, ref summands) => registers[to] = sum(summands),
            // Sⁿ is x^(p - n).
            Self::Divide(to, ref summands, shifts) => {
                let [a, b] = shifts.map(|shift| p - shift as usize % p);
                registers[to] = ring.divide_by_shift_difference(&sum(summands), a, b).unwrap();
            }
            Self::Multiply(to, ref factors) => {
                let polynomial: Vec<u64> = (0..p).map(|n| factors[(p - n) % p]).collect();
                registers[to] = ring.mul(&ring.acting_as(&polynomial), &registers[to]);
            }
            Self::Store(output, ref summands) => outputs[output] = sum(summands),
            Self::Solve(_) => {}
            Self::PowerSums(ref positions, ref wanted) => {
                for &Wanted { power, less, register } in wanted {
                    let mut sum = less.map_or(ring.zero(), |less| ring.neg(&inputs[less]));
                    for (j, input) in
                        positions.iter().enumerate().filter_map(|(j, input)| Some((j, (*input)?)))
                    {
                        ring.add_shifted(&mut sum, &inputs[input], usize::from(power) * j);
                    }
                    *register
                        .map_or_else(|| &mut outputs[usize::from(power)], |n| &mut registers[n]) =
                        sum;
                }
            }
        }
    }
}
