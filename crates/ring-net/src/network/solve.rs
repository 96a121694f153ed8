//! Settling a network's coefficients, and what each sink then decodes.

use petgraph::graph::NodeIndex;
use ring_core::algebra::Ring;

use super::alphabet::Scalar;
use super::coefficient::Coefficient;
use super::cut::Cut;
use super::diagonal::Diagonal;
use super::{Network, Wire};

/// A network with all its coefficients, and the outcome of each demand.
#[derive(Clone, Debug)]
pub struct Solution {
    pub(super) network: Network,
    /// By edge, then by input.
    pub(super) coefficients: Vec<Vec<Coefficient>>,
    origin: Origin,
    demands: Vec<Demand>,
}

/// Where the coefficients came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Origin {
    /// From the file. An edge without any carries the sum of its inputs.
    Given,
    /// From a search for shifts, which reached every sink's min-cut.
    Found {
        /// The seed of the search.
        seed: u64,
    },
    /// From a search that gave up. With fewer shifts than sinks, there may be nothing to find.
    NotFound {
        /// The seed of the search.
        seed: u64,
    },
}

/// One stream that one sink wants.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Demand {
    /// The sink's name.
    pub sink: String,
    /// The stream's name.
    pub stream: String,
    /// Whether it gets it.
    pub outcome: Outcome,
    pub(super) node: NodeIndex,
    /// The sum of the sink's inputs that gives the stream times a power of 2.
    pub(super) factors: Vec<Scalar>,
}

/// Whether a sink can decode a stream, or why not.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// It can, if this many top bits of each lane are left unused.
    Decodes {
        /// How many.
        spare_bits: u32,
    },
    /// The streams that the sink wants must share too few edges, whatever the code.
    Cut {
        /// How many of them can get through.
        capacity: usize,
        /// How many it wants.
        wanted: usize,
        /// The ends of the shared edges. Empty if there is no path at all.
        edges: Vec<(String, String)>,
    },
    /// No input of the sink depends on the stream.
    Absent,
    /// Every sum of the sink's inputs that holds the stream holds others too.
    Entangled,
}

impl Network {
    /// Works out what each sink can decode.
    ///
    /// If one node has all the streams and the file gives no coefficient, this first searches from
    /// the network's seed for shifts that reach every sink's min-cut.
    pub fn solve(self) -> Solution {
        let cuts: Vec<Cut> = self.sinks.iter().map(|&sink| self.cut(sink)).collect();
        let sources = self
            .graph
            .node_weights()
            .filter(|node| matches!(node.inputs.first(), Some(Wire::Stream(_))));
        let (coefficients, origin) =
            if sources.count() == 1 && self.graph.edge_weights().all(Option::is_none) {
                let (coefficients, is_reached) =
                    self.search(&cuts.iter().map(|cut| cut.flow).collect::<Vec<_>>());
                (
                    coefficients,
                    if is_reached {
                        Origin::Found { seed: self.seed }
                    } else {
                        Origin::NotFound { seed: self.seed }
                    },
                )
            } else {
                let sum = |edge| vec![Coefficient::integer(1); self.tail(edge).inputs.len()];
                (
                    self.graph
                        .edge_indices()
                        .map(|edge| self.graph[edge].clone().unwrap_or_else(|| sum(edge)))
                        .collect(),
                    Origin::Given,
                )
            };
        let carried = self.carried(&coefficients);
        let demands = self
            .sinks
            .iter()
            .zip(&cuts)
            .flat_map(|(&sink, cut)| self.demands_of(sink, cut, &carried))
            .collect();
        Solution { network: self, coefficients, origin, demands }
    }

    /// For each wire, its factor for each stream.
    fn carried(&self, coefficients: &[Vec<Coefficient>]) -> Vec<Vec<Scalar>> {
        let (alphabet, streams) = (self.alphabet, self.streams.len());
        let add = |sum: Vec<Scalar>, (input, coefficient): (&&Vec<Scalar>, _)| {
            alphabet.plus_multiple(&sum, &alphabet.scalar(coefficient), input)
        };
        self.propagate(
            |stream| alphabet.unit_vector(streams, stream),
            |edge, inputs| {
                inputs
                    .iter()
                    .zip(&coefficients[edge.index()])
                    .fold(vec![alphabet.ring.zero(); streams], add)
            },
        )
    }

    fn demands_of(&self, node: NodeIndex, cut: &Cut, carried: &[Vec<Scalar>]) -> Vec<Demand> {
        let (sink, zero) = (&self.graph[node], self.alphabet.ring.zero());
        let matrix = self.at(sink, carried);
        let diagonal = Diagonal::of(self.alphabet, &matrix, self.streams.len());
        let demand = |&stream: &usize| {
            let (outcome, factors) = match diagonal.isolate(stream) {
                Some((spare_bits, factors)) => (Outcome::Decodes { spare_bits }, factors),
                None if cut.flow < sink.demands.len() => {
                    let edges = cut
                        .edges
                        .iter()
                        .map(|&edge| (self.tail(edge).name.clone(), self.head(edge).name.clone()));
                    (
                        Outcome::Cut {
                            capacity: cut.flow,
                            wanted: sink.demands.len(),
                            edges: edges.collect(),
                        },
                        Vec::new(),
                    )
                }
                None if matrix.iter().all(|row| row[stream] == zero) => {
                    (Outcome::Absent, Vec::new())
                }
                None => (Outcome::Entangled, Vec::new()),
            };
            Demand {
                sink: sink.name.clone(),
                stream: self.streams[stream].clone(),
                outcome,
                node,
                factors,
            }
        };
        sink.demands.iter().map(demand).collect()
    }
}

impl Solution {
    /// The network.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// Where the coefficients came from.
    pub fn origin(&self) -> Origin {
        self.origin
    }

    /// Every demand, in the file's order.
    pub fn demands(&self) -> &[Demand] {
        &self.demands
    }

    /// The demands that decode, in the file's order.
    pub fn decodable(&self) -> impl Iterator<Item = &Demand> {
        self.demands.iter().filter(|demand| demand.spare_bits().is_some())
    }

    /// The top bits of each lane that all streams leave unused: the most that any demand needs.
    pub fn spare_bits(&self) -> u32 {
        self.demands.iter().filter_map(Demand::spare_bits).max().unwrap_or(0)
    }

    /// The two ends and the coefficients of each edge, in the file's order and syntax.
    pub fn edges(&self) -> impl Iterator<Item = (&str, &str, Vec<String>)> {
        self.network.graph.edge_indices().zip(&self.coefficients).map(|(edge, coefficients)| {
            (
                &*self.network.tail(edge).name,
                &*self.network.head(edge).name,
                coefficients.iter().map(Coefficient::to_string).collect(),
            )
        })
    }
}

impl Demand {
    /// `SINK.STREAM`, with anything but ASCII letters, digits, `-` and `_` written as `%XX`. It
    /// differs for each demand, and cannot name another directory.
    pub fn file_name(&self) -> String {
        let escape = |byte: u8| match byte {
            b'-' | b'_' => char::from(byte).into(),
            _ if byte.is_ascii_alphanumeric() => char::from(byte).into(),
            _ => format!("%{byte:02X}"),
        };
        [&self.sink, &self.stream]
            .map(|name| name.bytes().map(escape).collect::<String>())
            .join(".")
    }

    pub(super) fn spare_bits(&self) -> Option<u32> {
        if let Outcome::Decodes { spare_bits } = self.outcome { Some(spare_bits) } else { None }
    }
}
