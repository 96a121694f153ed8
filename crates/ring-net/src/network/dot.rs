//! A solution as a Graphviz drawing.

use petgraph::dot::{Config, Dot};

use super::{Node, Solution, Wire};

impl Solution {
    /// Graphviz DOT. Sources are boxes, sinks have two outlines, red if a demand fails, and coding
    /// edges show their coefficients.
    pub fn to_dot(&self) -> String {
        let (network, graph) = (&self.network, &self.network.graph);
        let node_attributes = |_, (index, node): (_, &Node)| {
            let own = node.inputs.iter().filter_map(|wire| {
                if let Wire::Stream(stream) = wire { Some(*stream) } else { None }
            });
            let (own, names) = (own.collect::<Vec<_>>(), |streams: &[usize]| {
                streams
                    .iter()
                    .map(|&stream| escaped(&network.streams[stream]))
                    .collect::<Vec<_>>()
                    .join(", ")
            });
            let mut label = escaped(&node.name);
            for (verb, streams) in [("has", &own), ("wants", &node.demands)]
                .into_iter()
                .filter(|(_, streams)| !streams.is_empty())
            {
                label += &format!("\\n{verb} {}", names(streams));
            }
            let fails = self
                .demands()
                .iter()
                .any(|demand| demand.node == index && demand.spare_bits().is_none());
            let (shape, outlines) = (
                if own.is_empty() { "ellipse" } else { "box" },
                if node.demands.is_empty() { 1 } else { 2 },
            );
            format!(
                "label=\"{label}\" shape={shape} peripheries={outlines} color={}",
                if fails { "red" } else { "black" }
            )
        };
        let edge_attributes = |_, edge: petgraph::graph::EdgeReference<'_, _>| {
            let coefficients: Vec<String> = self.coefficients
                [petgraph::visit::EdgeRef::id(&edge).index()]
            .iter()
            .map(ToString::to_string)
            .collect();
            if coefficients == ["1"] {
                String::new()
            } else {
                format!("label=\" {}\"", coefficients.join(", "))
            }
        };
        // The labels are ours, so nothing of the weights' `Debug` is printed.
        format!(
            "{:?}",
            Dot::with_attr_getters(
                graph,
                &[Config::NodeNoLabel, Config::EdgeNoLabel],
                &edge_attributes,
                &node_attributes
            )
        )
    }
}

/// Graphviz reads backslashes and HTML entities even in quoted strings.
fn escaped(name: &str) -> String {
    name.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}
