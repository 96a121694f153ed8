//! Adds a few neighbouring inputs to the sums Σⱼ S^(i·j) xⱼ, one row of each sum at a time.
//!
//! The rows that a step needs of one input lie close together, so the allocator keeps a sliding
//! window of them in registers, and most are loaded once.

use std::ops::Range;

use super::fetch::{prefetch_block_if_large, prefetch_if_large};
use super::turns::{each_block, each_strip};
use crate::Target;
use crate::code::{Code, Distance, Operation, Place, Pointer, Source, Term};
use crate::frame::PACKET;

/// A shard, and the total of the rows read so far, which at the end is minus its row p - 1.
struct Input {
    rows: Vec<Place>,
    unread: Vec<usize>,
    first: Option<Place>,
    total: Option<Place>,
}

impl Input {
    fn row(&mut self, code: &mut Code, p: usize, t: usize) -> Term {
        let is_hidden = t == p - 1;
        for t in self.unread.extract_if(.., |unread| is_hidden || *unread == t) {
            let row = self.rows[t];
            match self.total.or(self.first) {
                None => self.first = Some(row),
                Some(total) => self.total = Some(code.compute(Operation::Add, &[total, row])),
            }
        }
        self.total
            .filter(|_| is_hidden)
            .map_or_else(|| (self.rows[t], false), |total| (total, true))
    }
}

pub(super) fn sweep(
    code: &mut Code,
    p: usize,
    powers: Range<usize>,
    count: usize,
    resumes: bool,
    stores: bool,
    streams: bool,
) {
    let inputs: Vec<Pointer> = (0..count).map(|_| code.shard("inputs")).collect();
    let before = resumes.then(|| code.column("before"));
    let outputs: Vec<Pointer> =
        powers.clone().filter(|_| stores).map(|_| code.shard("outputs")).collect();
    let after = (!stores).then(|| code.column("after"));
    let (shards, columns) =
        ([&inputs[..], &outputs].concat(), [before.as_slice(), after.as_slice()].concat());
    let sweep = Sweep { p, powers, inputs, outputs, after, streams };
    let block = (stores && !resumes).then_some((p - 1) * PACKET);
    if stores && joins_strips(code.target, p) {
        let mut befores = vec![before];
        for n in 1..code.target.strips() {
            let next = befores[n - 1].map(|it| code.bound(Source::Pointer(it)));
            next.into_iter().for_each(|it| code.advance(it, Distance::Strip));
            befores.push(next);
        }
        each_block(code, &shards, block, |code| sweep.strips(code, &befores));
    } else {
        each_strip(code, (&shards, &columns), block, |code| sweep.strips(code, &[before]));
    }
}

/// Whether a sweep that stores takes its strips side by side, and so is done with a line before other
/// shards push it out of the L1 cache. That doubles its code, which costs a longer one as much as it gains.
fn joins_strips(target: Target, p: usize) -> bool {
    match target {
        Target::Avx2 => (7..=13).contains(&p),
        Target::Portable | Target::Avx512 | Target::Neon => false,
    }
}

struct Sweep {
    p: usize,
    powers: Range<usize>,
    inputs: Vec<Pointer>,
    outputs: Vec<Pointer>,
    after: Option<Pointer>,
    streams: bool,
}

/// One vector of each row.
struct Strip {
    inputs: Vec<Input>,
    outputs: Vec<Vec<Place>>,
    before: Option<Pointer>,
}

impl Sweep {
    /// For one strip or for all, each with any sums so far.
    fn strips(&self, code: &mut Code, befores: &[Option<Pointer>]) {
        let (p, count, stores) = (self.p, self.inputs.len(), self.after.is_none());
        let is_alone = stores && befores[0].is_none();
        // Narrow rows could not be stored in this order without masks, and a lone sweep is quicker without.
        let is_whole = self.streams || is_alone || (stores && !code.target.has_masks());
        let strip = |(offset, &before)| {
            let whole = |shard: Pointer| is_whole.then(|| shard.whole_rows(offset, p - 1));
            let input = |&shard: &Pointer| {
                let rows =
                    whole(shard).unwrap_or_else(|| (0..p - 1).map(|t| shard.row(t)).collect());
                Input { rows, unread: (0..p - 1).collect(), first: None, total: None }
            };
            let output = |&shard| whole(shard).unwrap_or_else(|| code.output_rows(shard, p - 1));
            let outputs = self.outputs.iter().map(output).collect();
            Strip { inputs: self.inputs.iter().map(input).collect(), outputs, before }
        };
        let mut strips =
            Vec::from_iter((0..).step_by(code.target.vector_bytes()).zip(befores).map(strip));

        // Power i reads row step + i·(g - centre) of input g. A centre at the first input reads the
        // least ahead, and one further in needs fewer registers.
        let centre = match code.target.registers() {
            32.. if count <= 4 || stores => 0,
            32.. => (count - 1) / 2,
            _ => usize::from(count > 2),
        };
        // With several loads for each line, the CPU follows the few shards of a lone sweep by itself.
        let fetches = self.powers.start == 0 && !(is_alone && code.target.strips() > 1);
        let fetch = if strips.len() > 1 { prefetch_block_if_large } else { prefetch_if_large };
        for turn in 0..p {
            // A burst for all the inputs would stall the arithmetic.
            for g in (0..count).filter(|g| fetches && g * (p / count) == turn) {
                fetch(code, &[self.inputs[g]], p);
            }
            let step = turn + centre * (self.powers.len() - 1);
            for n in 0..self.powers.len() {
                let t = (step - n * centre) % p;
                strips.iter_mut().for_each(|strip| self.row(code, strip, n, t));
            }
        }
    }

    /// Row t of the sum with this number.
    fn row(&self, code: &mut Code, strip: &mut Strip, n: usize, t: usize) {
        let (p, i, vector) = (self.p, self.powers.start + n, code.target.vector_bytes());
        let to = match self.after {
            Some(after) => after.at((n * p + t) * vector),
            None if t == p - 1 => return,
            None => strip.outputs[n][t],
        };
        let row = |(g, input): (usize, &mut Input)| match g {
            // No power shifts the first input, so an output never has its hidden row.
            0 if self.after.is_none() => (input.rows[t], false),
            _ => input.row(code, p, (t + i * g) % p),
        };
        let mut terms: Vec<Term> = strip.inputs.iter_mut().enumerate().map(row).collect();
        let earlier = n * p + (t + i * self.inputs.len()) % p;
        terms.extend(strip.before.map(|sums| (sums.at(earlier * vector), false)));
        let sum = if self.streams { code.temporary() } else { to };
        code.sum(sum, &terms);
        if self.streams {
            code.set(to, Operation::Stream, &[sum]);
        }
    }
}
