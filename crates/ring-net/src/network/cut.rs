//! The narrowest cut between a sink and the streams that it wants.

use petgraph::algo::dinics;
use petgraph::graph::{DiGraph, EdgeIndex, NodeIndex};
use petgraph::visit::{Dfs, EdgeRef};

use super::{Network, Wire};

/// No code delivers more than `flow` of the sink's streams.
pub(super) struct Cut {
    pub(super) flow: usize,
    /// The edges that some of them must share. Empty if all fit, or if no path leads to the sink.
    pub(super) edges: Vec<EdgeIndex>,
}

impl Network {
    pub(super) fn cut(&self, sink: NodeIndex) -> Cut {
        let mut pipes = self.graph.map(|_, _| (), |_, _| 1u32);
        let origin = pipes.add_node(());
        for node in self.graph.node_indices() {
            let is_wanted = |wire: &&Wire| matches!(wire, Wire::Stream(stream) if self.graph[sink].demands.contains(stream));
            self.graph[node]
                .inputs
                .iter()
                .filter(is_wanted)
                .for_each(|_| _ = pipes.add_edge(origin, node, 1));
        }
        let (flow, flows) = dinics(&pipes, origin, sink);

        let spare = |pipe: petgraph::graph::EdgeReference<'_, u32>| match flows[pipe.id().index()] {
            0 => (pipe.source(), pipe.target()),
            _ => (pipe.target(), pipe.source()),
        };
        let residual = DiGraph::<(), ()>::from_edges(pipes.edge_references().map(spare));
        let mut near = vec![false; pipes.node_count()];
        let mut walk = Dfs::new(&residual, origin);
        while let Some(node) = walk.next(&residual) {
            near[node.index()] = true;
        }
        let crossing = self
            .graph
            .edge_references()
            .filter(|edge| near[edge.source().index()] && !near[edge.target().index()]);
        Cut { flow: flow as usize, edges: crossing.map(|edge| edge.id()).collect() }
    }
}
