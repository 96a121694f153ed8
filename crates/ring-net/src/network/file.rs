//! Reading and checking a network file.

use std::collections::{BTreeMap, HashMap};
use std::fmt::Display;

use petgraph::algo::{has_path_connecting, toposort};
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::EdgeRef;
use serde::Deserialize;
use toml::{Spanned, Value};

use super::coefficient::Coefficient;
use super::{Alphabet, Error, Network, Node, Wire};

// These keep solving to a few seconds, and running within the usual limit on open files.
const MAX_FILE_BYTES: usize = 1 << 20;
const MAX_NODES: usize = 512;
const MAX_EDGES: usize = 1024;
const MAX_STREAMS: usize = 16;
const MAX_INPUTS: usize = 32;
const MAX_DEMANDS: usize = 512;
const MAX_PRIME: usize = 37;
const MAX_NAME_BYTES: usize = 40;

type Lists = BTreeMap<Spanned<String>, Vec<Spanned<Value>>>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    bits: Option<Spanned<u32>>,
    prime: Option<Spanned<usize>>,
    #[serde(default)]
    seed: u64,
    nodes: Vec<Spanned<Value>>,
    edges: Vec<Spanned<Edge>>,
    sources: Spanned<Lists>,
    demands: Spanned<Lists>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Edge {
    from: Spanned<Value>,
    to: Spanned<Value>,
    coefficients: Option<Spanned<Vec<Spanned<Value>>>>,
}

impl Network {
    /// Reads the text of a network file. An error gives the line.
    pub fn parse(text: &str) -> Result<Self, Error> {
        if text.len() > MAX_FILE_BYTES {
            return Err(Error::File {
                line: 1,
                message: format!("a network file can have at most {MAX_FILE_BYTES} bytes"),
            });
        }
        let text = &text.trim_start_matches('\u{FEFF}').replace("\r\n", "\n").replace('\r', "\n");
        let mut reader =
            Reader { text, graph: DiGraph::new(), names: HashMap::new(), streams: Vec::new() };
        let file: File = toml::from_str(text).map_err(|error| {
            reader.fault_at(error.span().map_or(0, |span| span.start), error.message())
        })?;

        let alphabet = reader.alphabet(&file)?;
        reader.nodes(&file.nodes)?;
        reader.sources(&file.sources)?;
        reader.edges(&file.edges)?;
        reader.coefficients(&file.edges, alphabet)?;
        let sinks = reader.demands(&file.demands)?;
        let Reader { graph, streams, .. } = reader;
        let nodes = toposort(&graph, None).expect("no edge closed a cycle");
        let edge_order =
            nodes.into_iter().flat_map(|node| graph.edges(node).map(|edge| edge.id())).collect();
        Ok(Self { alphabet, seed: file.seed, graph, edge_order, streams, sinks })
    }
}

struct Reader<'a> {
    text: &'a str,
    graph: DiGraph<Node, Option<Vec<Coefficient>>>,
    names: HashMap<String, NodeIndex>,
    streams: Vec<String>,
}

impl Reader<'_> {
    fn fault_at(&self, offset: usize, message: impl Display) -> Error {
        let line = 1 + self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
        let harmless =
            |c: char| if c.is_control() { c.escape_default().to_string() } else { c.into() };
        Error::File { line, message: message.to_string().chars().map(harmless).collect() }
    }

    fn fault<T>(&self, place: &Spanned<T>, message: impl Display) -> Error {
        self.fault_at(place.span().start, message)
    }

    /// Refuses the item at `place` if `count` others have used up the limit.
    fn room<T>(
        &self,
        place: &Spanned<T>,
        count: usize,
        limit: usize,
        what: &str,
    ) -> Result<(), Error> {
        if count < limit {
            Ok(())
        } else {
            Err(self.fault(place, format!("there can be at most {limit} {what}")))
        }
    }

    fn alphabet(&self, file: &File) -> Result<Alphabet, Error> {
        let bits = file.bits.as_ref().map_or(8, |bits| *bits.get_ref());
        let integers = Alphabet::new(bits, None).map_err(|error| {
            self.fault_at(file.bits.as_ref().map_or(0, |bits| bits.span().start), error)
        })?;
        let Some(prime) = &file.prime else { return Ok(integers) };
        let alphabet = Alphabet::new(bits, Some(*prime.get_ref()))
            .ok()
            .filter(|_| *prime.get_ref() <= MAX_PRIME);
        alphabet.ok_or_else(|| {
            self.fault(
                prime,
                "the prime must have primitive root 2, and be one of 3, 5, 11, 13, 19, 29 and 37",
            )
        })
    }

    fn name(&self, value: &Spanned<Value>) -> Result<String, Error> {
        let name = match value.get_ref() {
            Value::String(name) => name.clone(),
            Value::Integer(number) => number.to_string(),
            other => {
                return Err(self.fault(
                    value,
                    format!("a name is a string or an integer, not this {}", other.type_str()),
                ));
            }
        };
        if name.is_empty() || name.len() > MAX_NAME_BYTES || name.contains(char::is_control) {
            return Err(self.fault(
                value,
                format!("a name has from 1 to {MAX_NAME_BYTES} bytes and no control characters"),
            ));
        }
        Ok(name)
    }

    fn node<T>(&self, name: &str, place: &Spanned<T>) -> Result<NodeIndex, Error> {
        self.names.get(name).copied().ok_or_else(|| {
            self.fault(place, format!("unknown node {name:?}: it is not listed in `nodes`"))
        })
    }

    fn nodes(&mut self, nodes: &[Spanned<Value>]) -> Result<(), Error> {
        for value in nodes {
            self.room(value, self.names.len(), MAX_NODES, "nodes")?;
            let name = self.name(value)?;
            if self.names.contains_key(&name) {
                return Err(self.fault(value, format!("node {name:?} is listed twice")));
            }
            self.names.insert(name.clone(), self.graph.add_node(Node { name, ..Node::default() }));
        }
        Ok(())
    }

    fn sources(&mut self, sources: &Spanned<Lists>) -> Result<(), Error> {
        for (source, streams) in in_file_order(sources) {
            let node = self.node(source.get_ref(), source)?;
            for value in streams {
                self.room(value, self.streams.len(), MAX_STREAMS, "streams")?;
                let name = self.name(value)?;
                if self.streams.contains(&name) {
                    return Err(self.fault(value, format!("stream {name:?} has two sources")));
                }
                self.graph[node].inputs.push(Wire::Stream(self.streams.len()));
                self.streams.push(name);
            }
        }
        if self.streams.is_empty() {
            Err(self.fault(sources, "no source has a stream"))
        } else {
            Ok(())
        }
    }

    fn edges(&mut self, edges: &[Spanned<Edge>]) -> Result<(), Error> {
        for edge in edges {
            self.room(edge, self.graph.edge_count(), MAX_EDGES, "edges")?;
            let Edge { from, to, .. } = edge.get_ref();
            let (from, to) = (self.node(&self.name(from)?, from)?, self.node(&self.name(to)?, to)?);
            self.room(edge, self.graph[to].inputs.len(), MAX_INPUTS, "inputs to one node")?;
            if has_path_connecting(&self.graph, to, from, None) {
                let (from, to) = (&self.graph[from].name, &self.graph[to].name);
                return Err(
                    self.fault(edge, format!("the edge from {from:?} to {to:?} closes a cycle"))
                );
            }
            let wire = Wire::Edge(self.graph.add_edge(from, to, None));
            self.graph[to].inputs.push(wire);
        }
        Ok(())
    }

    fn coefficients(&mut self, edges: &[Spanned<Edge>], alphabet: Alphabet) -> Result<(), Error> {
        for (index, edge) in self.graph.edge_indices().zip(edges) {
            let Some(values) = &edge.get_ref().coefficients else { continue };
            let tail = &self.graph[self.graph.raw_edges()[index.index()].source()];
            let (expected, actual) = (tail.inputs.len(), values.get_ref().len());
            if expected != actual {
                let message = format!(
                    "expected a coefficient for each of the {expected} inputs of {:?}, got {actual}",
                    tail.name
                );
                return Err(self.fault(values, message));
            }
            let coefficient = |value: &Spanned<Value>| match value.get_ref() {
                Value::Integer(number) => Ok(Coefficient::integer(*number)),
                Value::String(text) => Coefficient::parse(text, alphabet.prime())
                    .map_err(|message| self.fault(value, message)),
                other => Err(self.fault(
                    value,
                    format!(
                        "a coefficient is an integer or a string, not this {}",
                        other.type_str()
                    ),
                )),
            };
            self.graph[index] =
                Some(values.get_ref().iter().map(coefficient).collect::<Result<_, _>>()?);
        }
        Ok(())
    }

    fn demands(&mut self, demands: &Spanned<Lists>) -> Result<Vec<NodeIndex>, Error> {
        let (mut sinks, mut count) = (Vec::new(), 0);
        for (sink, streams) in in_file_order(demands) {
            let node = self.node(sink.get_ref(), sink)?;
            for value in streams {
                self.room(value, count, MAX_DEMANDS, "demands")?;
                let name = self.name(value)?;
                let unknown =
                    || self.fault(value, format!("unknown stream {name:?}: no source has it"));
                let stream =
                    self.streams.iter().position(|stream| *stream == name).ok_or_else(unknown)?;
                if self.graph[node].demands.contains(&stream) {
                    return Err(self.fault(value, format!("stream {name:?} is demanded twice")));
                }
                self.graph[node].demands.push(stream);
                count += 1;
            }
            sinks.extend((!streams.is_empty()).then_some(node));
        }
        if sinks.is_empty() {
            Err(self.fault(demands, "no sink demands a stream"))
        } else {
            Ok(sinks)
        }
    }
}

fn in_file_order(lists: &Spanned<Lists>) -> Vec<(&Spanned<String>, &Vec<Spanned<Value>>)> {
    let mut lists: Vec<_> = lists.get_ref().iter().collect();
    lists.sort_by_key(|(key, _)| key.span().start);
    lists
}
