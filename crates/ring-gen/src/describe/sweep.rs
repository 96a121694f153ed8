//! Adds a few neighbouring inputs to the sums Σⱼ S^(i·j) xⱼ, one row of each sum at a time.
//!
//! The rows that a step needs of one input lie close together, so the allocator keeps a sliding
//! window of them in registers, and most are loaded once.

use std::ops::Range;

use super::fetch::prefetch_if_large;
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
    let vector = code.target.vector_bytes();
    let inputs: Vec<Pointer> = (0..count).map(|_| code.shard("inputs")).collect();
    let before = resumes.then(|| code.column("before"));
    let outputs: Vec<Pointer> =
        powers.clone().filter(|_| stores).map(|_| code.shard("outputs")).collect();
    let after = (!stores).then(|| code.column("after"));
    let sweep = Sweep { p, powers, inputs, before, outputs, after, streams };
    // Finding the shards takes as long as a few rows, so it is done once for all that it can be.
    let step = match vector {
        ..PACKET => vector,
        _ if stores && !resumes => (p - 1) * PACKET,
        _ => return sweep.strip(code),
    };
    let turns = code.bound(Source::Turns);
    code.repeat(turns, |code| {
        sweep.strip(code);
        let pointers = sweep.inputs.iter().chain(&before).chain(&sweep.outputs).chain(&after);
        pointers.for_each(|&pointer| code.advance(pointer, Distance::Bytes(step)));
    });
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
        // Narrow rows could not be stored in this order without masks.
        let is_whole = self.streams || (stores && !code.target.has_masks());
        let place =
            |shard: Pointer, t: usize| if is_whole { shard.at(t * PACKET) } else { shard.row(t) };
        let input = |shard: &Pointer| {
            let rows = (0..p - 1).map(|t| place(*shard, t));
            Input { rows: rows.collect(), unread: (0..p - 1).collect(), first: None, total: None }
        };
        let mut inputs: Vec<Input> = self.inputs.iter().map(input).collect();

        // Power i reads row step + i·(g - centre) of input g. A centre at the first input reads the
        // least ahead, and one further in needs fewer registers.
        let centre = if code.target.registers() >= 32 && (count <= 4 || stores) {
            0
        } else {
            (count - 1) / 2
        };
        // The CPU follows the few shards of a lone sweep by itself.
        let fetches = self.powers.start == 0 && (self.before.is_some() || !stores);
        let spacing = p / count;
        for turn in 0..p {
            if fetches && turn.is_multiple_of(spacing) && turn / spacing < count {
                prefetch_if_large(code, self.inputs[turn / spacing], p);
            }
            let step = turn + centre * (self.powers.len() - 1);
            for (n, i) in self.powers.clone().enumerate() {
                let t = (step - n * centre) % p;
                let to = match self.after {
                    Some(after) => after.at((n * p + t) * PACKET),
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
                        .map(|sums| (sums.at((n * p + (t + i * count) % p) * PACKET), false)),
                );
                let sum = if self.streams { code.temporary() } else { to };
                code.sum(sum, &terms);
                if self.streams {
                    code.set(to, Operation::Stream(true), &[sum]);
                }
            }
        }
    }
}
