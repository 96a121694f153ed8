//! Adds a few neighbouring inputs to the sums Σⱼ S^(i·j) xⱼ, one row of each sum at a time.
//!
//! The rows that a step needs of one input lie close together, so the allocator keeps a sliding
//! window of them in registers, and most are loaded once.

use std::ops::Range;

use super::fetch::prefetch_if_large;
use super::turns::each_strip;
use crate::code::{Code, Operation, Place, Pointer, Term};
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
    let sweep = Sweep { p, powers, inputs, before, outputs, after, streams };
    let block = (stores && !resumes).then_some((p - 1) * PACKET);
    each_strip(code, (&shards, &columns), block, |code| sweep.strip(code));
}

struct Sweep {
    p: usize,
    powers: Range<usize>,
    inputs: Vec<Pointer>,
    before: Option<Pointer>,
    outputs: Vec<Pointer>,
    after: Option<Pointer>,
    streams: bool,
}

impl Sweep {
    fn strip(&self, code: &mut Code) {
        let (p, count, stores) = (self.p, self.inputs.len(), self.after.is_none());
        let vector = code.target.vector_bytes();
        // Narrow rows could not be stored in this order without masks, and a lone sweep is quicker without.
        let is_whole =
            self.streams || (stores && (self.before.is_none() || !code.target.has_masks()));
        let place =
            |shard: Pointer, t: usize| if is_whole { shard.at(t * PACKET) } else { shard.row(t) };
        let input = |shard: &Pointer| {
            let rows = (0..p - 1).map(|t| place(*shard, t));
            Input { rows: rows.collect(), unread: (0..p - 1).collect(), first: None, total: None }
        };
        let mut inputs: Vec<Input> = self.inputs.iter().map(input).collect();

        // Power i reads row step + i·(g - centre) of input g. A centre at the first input reads the
        // least ahead, and one further in needs fewer registers.
        let centre = match code.target.registers() {
            32.. if count <= 4 || stores => 0,
            32.. => (count - 1) / 2,
            _ => usize::from(count > 2),
        };
        // With several loads for each line, the CPU follows the few shards of a lone sweep by itself.
        let is_followed = stores && self.before.is_none() && code.target.strips() > 1;
        let fetches = self.powers.start == 0 && !is_followed;
        // A burst for all the inputs stalls the CPUs that have nothing wider than AVX2.
        let spacing = if code.target.registers() >= 32 { 0 } else { p / count };
        for turn in 0..p {
            let due =
                Vec::from_iter((0..count).filter(|g| g * spacing == turn).map(|g| self.inputs[g]));
            if fetches && !due.is_empty() {
                prefetch_if_large(code, &due, p);
            }
            let step = turn + centre * (self.powers.len() - 1);
            for (n, i) in self.powers.clone().enumerate() {
                let t = (step - n * centre) % p;
                let to = match self.after {
                    Some(after) => after.at((n * p + t) * vector),
                    None if t == p - 1 => continue,
                    None => place(self.outputs[n], t),
                };
                let row = |(g, input): (usize, &mut Input)| match g {
                    // No power shifts the first input, so an output never has its hidden row.
                    0 if stores => (input.rows[t], false),
                    _ => input.row(code, p, (t + i * g) % p),
                };
                let mut terms: Vec<Term> = inputs.iter_mut().enumerate().map(row).collect();
                terms.extend(
                    self.before
                        .map(|sums| (sums.at((n * p + (t + i * count) % p) * vector), false)),
                );
                let sum = if self.streams { code.temporary() } else { to };
                code.sum(sum, &terms);
                if self.streams {
                    code.set(to, Operation::Stream, &[sum]);
                }
            }
        }
    }
}
