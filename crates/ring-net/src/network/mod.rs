//! Fixed linear codes on any acyclic network, over Z_(2^m) or R(2^m, p).
//!
//! [`Network::parse`] reads a TOML description, which `docs/network-coding.md` explains.
//! [`Network::solve`] finds what each sink can decode, and [`Solution::run`] sends streams through.
//!
//! ```
//! use ring_net::Backend;
//! use ring_net::network::{Network, examples};
//!
//! let solution = Network::parse(examples::PAPER)?.solve();
//! assert_eq!(solution.spare_bits(), 1);
//!
//! let mut decoded = vec![Vec::new(); 4];
//! solution.run(&mut [&b"first"[..], b"second", b"third"], &mut decoded, Backend::best())?;
//! assert_eq!(decoded, [&b"third"[..], b"second", b"first", b"third"]);
//! # Ok::<(), ring_net::network::Error>(())
//! ```

mod alphabet;
mod coefficient;
mod cut;
mod diagonal;
mod dot;
mod error;
mod file;
mod packing;
mod run;
mod search;
mod solve;

use petgraph::graph::{DiGraph, EdgeIndex, NodeIndex};

pub use alphabet::Alphabet;
pub use error::Error;
pub use solve::{Demand, Origin, Outcome, Solution};

use self::coefficient::Coefficient;

/// Network files that ship with the crate.
pub mod examples {
    /// The 15-node network of the paper.
    pub const PAPER: &str = include_str!("../../networks/paper.toml");
    /// The butterfly.
    pub const BUTTERFLY: &str = include_str!("../../networks/butterfly.toml");
    /// Six relays, with a sink on each pair.
    pub const COMBINATION: &str = include_str!("../../networks/combination.toml");
}

/// An acyclic network with its streams and demands. Each edge carries one symbol at a time.
#[derive(Clone, Debug)]
pub struct Network {
    alphabet: Alphabet,
    seed: u64,
    /// An edge's weight is its coefficients, if the file gives them.
    graph: DiGraph<Node, Option<Vec<Coefficient>>>,
    /// Every edge comes after those that feed it.
    edge_order: Vec<EdgeIndex>,
    streams: Vec<String>,
    /// The sinks, in the file's order.
    sinks: Vec<NodeIndex>,
}

#[derive(Clone, Debug, Default)]
struct Node {
    name: String,
    /// Its own streams and then its incoming edges, each in the file's order.
    inputs: Vec<Wire>,
    /// The streams that it wants.
    demands: Vec<usize>,
}

/// Something that carries symbols.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Wire {
    Stream(usize),
    Edge(EdgeIndex),
}

impl Network {
    /// The symbols.
    pub fn alphabet(&self) -> Alphabet {
        self.alphabet
    }

    /// The names of the streams, in the file's order.
    pub fn streams(&self) -> &[String] {
        &self.streams
    }

    /// The same network with another seed for the search of coefficients.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    fn tail(&self, edge: EdgeIndex) -> &Node {
        &self.graph[self.graph.raw_edges()[edge.index()].source()]
    }

    fn head(&self, edge: EdgeIndex) -> &Node {
        &self.graph[self.graph.raw_edges()[edge.index()].target()]
    }

    /// Numbers the streams and then the edges.
    fn slot(&self, wire: Wire) -> usize {
        match wire {
            Wire::Stream(stream) => stream,
            Wire::Edge(edge) => self.streams.len() + edge.index(),
        }
    }

    /// A value for every wire, by slot. `carry` gets an edge and the values at its tail.
    fn propagate<T: Default>(
        &self,
        stream: impl Fn(usize) -> T,
        mut carry: impl FnMut(EdgeIndex, &[&T]) -> T,
    ) -> Vec<T> {
        let mut values: Vec<T> = (0..self.streams.len()).map(stream).collect();
        values.resize_with(self.streams.len() + self.graph.edge_count(), T::default);
        for &edge in &self.edge_order {
            values[self.slot(Wire::Edge(edge))] = carry(edge, &self.at(self.tail(edge), &values));
        }
        values
    }

    /// The values, by slot, of the wires that reach a node.
    fn at<'a, T>(&self, node: &Node, values: &'a [T]) -> Vec<&'a T> {
        node.inputs.iter().map(|&wire| &values[self.slot(wire)]).collect()
    }
}
