//! A seeded search for coefficients that are all shifts or zero.
//!
//! A matrix over R(2^m, p) is invertible exactly when it is modulo 2, where the ring is the field
//! of p-bit words with all ones equal to zero. So the search needs only rotations and XOR.

use fastrand::Rng;
use petgraph::graph::{EdgeIndex, NodeIndex};

use super::coefficient::Coefficient;
use super::{Network, Wire};

/// Roughly the word operations after which the search gives up: a second or two.
const BUDGET: usize = 1 << 29;
const MAX_STEPS: usize = 50_000;

/// For each edge, the shift of each input, or `None` to leave it out.
type Shifts = Vec<Vec<Option<usize>>>;

/// GF(2^(p-1)), or GF(2) when there is no prime.
#[derive(Clone, Copy)]
struct Field {
    prime: Option<usize>,
}

impl Field {
    /// Canonical: the top bit is cleared by adding all ones.
    fn rotate(self, a: u64, n: usize) -> u64 {
        let Some(p) = self.prime else { return a };
        let ones = (1 << p) - 1;
        let rotated = (a << n | a >> (p - n)) & ones;
        if rotated >> (p - 1) == 1 { rotated ^ ones } else { rotated }
    }

    fn mul(self, a: u64, b: u64) -> u64 {
        (0..64 - b.leading_zeros() as usize)
            .filter(|n| b >> n & 1 == 1)
            .fold(0, |sum, n| sum ^ self.rotate(a, n))
    }

    /// Eliminates the columns in this order, and says which of them found a pivot.
    fn pivots(self, mut rows: Vec<Vec<u64>>, columns: impl Iterator<Item = usize>) -> Vec<usize> {
        let mut found = Vec::new();
        for column in columns {
            let Some(at) = rows.iter().position(|row| row[column] != 0) else { continue };
            let pivot = rows.swap_remove(at);
            for row in rows.iter_mut().filter(|row| row[column] != 0) {
                let factor = row[column];
                row.iter_mut()
                    .zip(&pivot)
                    .for_each(|(a, &b)| *a = self.mul(*a, pivot[column]) ^ self.mul(b, factor));
            }
            found.push(column);
        }
        found
    }
}

impl Network {
    /// Climbs towards each sink's `goal` of streams, changing one edge at a time above a sink that
    /// falls short. Returns the best coefficients, and whether they reach every goal.
    pub(super) fn search(&self, goals: &[usize]) -> (Vec<Vec<Coefficient>>, bool) {
        let (rng, shifts_per_edge) =
            (&mut Rng::with_seed(self.seed), self.alphabet.prime().unwrap_or(1));
        let draw = |rng: &mut Rng, edge: EdgeIndex| match self.tail(edge).inputs.len() {
            // Shifting a lone input gains nothing.
            1 => vec![Some(0)],
            inputs => (0..inputs)
                .map(|_| {
                    Some(rng.u32(..=shifts_per_edge as u32) as usize)
                        .filter(|&n| n < shifts_per_edge)
                })
                .collect(),
        };
        let mut shifts: Shifts = self.graph.edge_indices().map(|edge| draw(rng, edge)).collect();
        let mut short = self.shortfalls(&shifts, goals);
        for _ in 0..MAX_STEPS.min(BUDGET / self.cost_of_a_step()) {
            let failing: Vec<usize> = (0..short.len()).filter(|&sink| short[sink] > 0).collect();
            let Some(&sink) = pick(rng, &failing) else { break };
            let Some(&edge) = pick(rng, &self.coding_edges_above(self.sinks[sink])) else {
                continue;
            };
            let old = std::mem::replace(&mut shifts[edge.index()], draw(rng, edge));
            let trial = self.shortfalls(&shifts, goals);
            // A rare step downhill leaves dead ends.
            if trial.iter().sum::<usize>()
                <= short.iter().sum::<usize>() + usize::from(rng.u8(..64) == 0)
            {
                short = trial;
            } else {
                shifts[edge.index()] = old;
            }
        }
        let coefficients =
            shifts.into_iter().map(|edge| edge.into_iter().map(Coefficient::shift).collect());
        (coefficients.collect(), short.iter().all(|&short| short == 0))
    }

    fn cost_of_a_step(&self) -> usize {
        let (streams, p) = (self.streams.len(), self.alphabet.prime().unwrap_or(1));
        let mixing: usize = self
            .edge_order
            .iter()
            .map(|&edge| 50 + 4 * self.tail(edge).inputs.len() * streams)
            .sum();
        let ranking: usize = self
            .sinks
            .iter()
            .map(|&sink| 100 + self.graph[sink].inputs.len() * streams * streams * p * 4)
            .sum();
        mixing + ranking
    }

    /// For each sink, how many dimensions of its demands are still missing from its goal.
    fn shortfalls(&self, shifts: &Shifts, goals: &[usize]) -> Vec<usize> {
        let (field, streams) = (Field { prime: self.alphabet.prime() }, self.streams.len());
        let carried = self.propagate(
            |stream| (0..streams).map(|n| u64::from(n == stream)).collect::<Vec<_>>(),
            |edge, inputs| {
                let used = || {
                    inputs
                        .iter()
                        .zip(&shifts[edge.index()])
                        .filter_map(|(input, shift)| Some((input, (*shift)?)))
                };
                (0..streams)
                    .map(|n| {
                        used().fold(0, |sum, (input, shift)| sum ^ field.rotate(input[n], shift))
                    })
                    .collect()
            },
        );
        let shortfall = |(&sink, goal): (&NodeIndex, &usize)| {
            let (sink, rows) = (
                &self.graph[sink],
                self.at(&self.graph[sink], &carried).into_iter().cloned().collect(),
            );
            let unwanted = (0..streams).filter(|stream| !sink.demands.contains(stream));
            let pivots = field.pivots(rows, unwanted.chain(sink.demands.iter().copied()));
            goal.saturating_sub(
                pivots.iter().filter(|stream| sink.demands.contains(stream)).count(),
            )
        };
        self.sinks.iter().zip(goals).map(shortfall).collect()
    }

    fn coding_edges_above(&self, sink: NodeIndex) -> Vec<EdgeIndex> {
        let (mut seen, mut edges, mut wires) =
            (vec![false; self.graph.edge_count()], Vec::new(), self.graph[sink].inputs.clone());
        while let Some(wire) = wires.pop() {
            if let Wire::Edge(edge) = wire
                && !std::mem::replace(&mut seen[edge.index()], true)
            {
                let inputs = &self.tail(edge).inputs;
                wires.extend(inputs);
                edges.extend((inputs.len() > 1).then_some(edge));
            }
        }
        edges
    }
}

/// Draws the same on every target, unlike a random `usize`.
fn pick<'a, T>(rng: &mut Rng, items: &'a [T]) -> Option<&'a T> {
    items.get(rng.u32(..items.len().max(1) as u32) as usize)
}
