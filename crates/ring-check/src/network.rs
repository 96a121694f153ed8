//! The network solver against the bytes that really arrive, and against brute force.

use std::fmt::Write;

use arbitrary::Arbitrary;
use fastrand::Rng;
use ring_net::network::{Error, Network, Outcome, Solution, examples};

use crate::{Case, backends, random_bytes};

/// Every demand that is said to decode must get its stream, on every back end.
pub fn assert_delivers(solution: &Solution, rng: &mut Rng, most_bytes: usize) {
    let names = solution.network().streams();
    let streams: Vec<_> = names.iter().map(|_| rng.usize(..=most_bytes)).collect();
    let streams: Vec<_> = streams.into_iter().map(|len| random_bytes(rng, len)).collect();
    let stream = |name: &String| &streams[names.iter().position(|other| other == name).unwrap()];
    for backend in backends(rng) {
        let mut outputs = vec![Vec::new(); solution.decodable().count()];
        solution
            .run(&mut streams.iter().map(Vec::as_slice).collect::<Vec<_>>(), &mut outputs, backend)
            .unwrap();
        for (demand, output) in solution.decodable().zip(&outputs) {
            assert!(output == stream(&demand.stream), "{backend}: {demand:?}");
        }
    }
}

/// A small network of three streams with arbitrary edges, whose last node wants them all.
#[derive(Arbitrary, Debug)]
pub struct Graph {
    bits: u8,
    prime: u8,
    is_searched: bool,
    seed: u64,
    edges: [(u8, u8); 13],
}

impl Case for Graph {
    fn check(&self) {
        const SINK: usize = 4;
        let bits = if self.bits < 128 { 1 + self.bits % 4 } else { 1 + self.bits % 64 };
        let (prime, rng) = (
            [None, None, Some(3), Some(5), Some(13)][usize::from(self.prime % 5)],
            &mut Rng::with_seed(self.seed),
        );
        let ends = |&(from, step): &(u8, u8)| {
            (
                usize::from(from) % SINK,
                (usize::from(from) % SINK + 1 + usize::from(step % 3)).min(SINK),
            )
        };
        let mut edges: Vec<_> = self.edges.iter().map(ends).collect();
        edges.sort_unstable();

        // Over the integers, what each node hears is followed here as well.
        let mut heard = vec![Vec::new(); SINK + 1];
        heard[0] = vec![[1, 0, 0], [0, 1, 0], [0, 0, 1i64]];
        let mut text = format!(
            "bits = {bits}\nnodes = [0, 1, 2, 3, 4]\nsources = {{ 0 = ['a', 'b', 'c'] }}\ndemands = {{ 4 = ['a', 'b', 'c'] }}\n"
        );
        prime.iter().for_each(|prime| writeln!(text, "prime = {prime}").unwrap());
        for (from, to) in edges {
            let factors: Vec<i64> = heard[from].iter().map(|_| rng.i64(-2..=4)).collect();
            let sum = std::array::from_fn(|n| {
                heard[from].iter().zip(&factors).map(|(input, factor)| input[n] * factor).sum()
            });
            heard[to].push(sum);
            let written = factors.iter().map(|factor| {
                prime.map_or(factor.to_string(), |_| {
                    format!("'{factor}*S^{} - {}'", rng.u8(..20), rng.u8(..3))
                })
            });
            writeln!(text, "[[edges]]\nfrom = {from}\nto = {to}").unwrap();
            if !self.is_searched {
                writeln!(text, "coefficients = [{}]", written.collect::<Vec<_>>().join(", "))
                    .unwrap();
            }
        }
        let solution = Network::parse(&text).unwrap().solve();
        assert_delivers(&solution, rng, 3000);
        if prime.is_none() && bits <= 4 && !self.is_searched {
            for (stream, demand) in solution.demands().iter().enumerate() {
                let claimed = if let Outcome::Decodes { spare_bits } = demand.outcome {
                    Some(spare_bits)
                } else {
                    None
                };
                assert_eq!(
                    claimed,
                    spare_bits_by_brute_force(&heard[SINK], bits.into(), stream),
                    "{text}"
                );
            }
        }
    }
}

/// Lists every sum of the inputs, and looks for the least power of 2 times the stream.
fn spare_bits_by_brute_force(inputs: &[[i64; 3]], bits: u32, stream: usize) -> Option<u32> {
    let mut sums = std::collections::BTreeSet::from([[0; 3]]);
    for input in inputs {
        let multiples = |sum: [i64; 3]| {
            (0..1 << bits).map(move |n| {
                std::array::from_fn(|at| (sum[at] + n * input[at]).rem_euclid(1 << bits))
            })
        };
        sums = sums.into_iter().flat_map(multiples).collect();
    }
    (0..bits)
        .find(|spare| sums.contains(&std::array::from_fn(|at| i64::from(at == stream) << spare)))
}

/// A shipped file with some pieces replaced. It must be refused with a line, or work.
#[derive(Arbitrary, Debug)]
pub struct Text {
    is_paper: bool,
    edits: [Option<(u16, u8, Piece)>; 2],
}

#[derive(Arbitrary, Debug)]
enum Piece {
    Digit(u8),
    Coefficient(String),
    Any(String),
}

impl Case for Text {
    fn check(&self) {
        let mut text = if self.is_paper { examples::PAPER } else { examples::BUTTERFLY }
            .replace("bits = 8", "bits = 8\nprime = 5")
            .into_bytes();
        for (at, len, piece) in self.edits.iter().flatten() {
            let at = usize::from(*at) % text.len();
            let (range, new) = match piece {
                Piece::Digit(digit) => (
                    text[at..].iter().position(u8::is_ascii_digit).map(|n| at + n..at + n + 1),
                    (digit % 10).to_string(),
                ),
                Piece::Coefficient(sum) => (
                    text.windows(3).position(|start| start == b"[1,").map(|at| at + 1..at + 2),
                    format!("'{sum}'"),
                ),
                Piece::Any(piece) => {
                    (Some(at..text.len().min(at + usize::from(len % 8))), piece.clone())
                }
            };
            range.into_iter().for_each(|range| drop(text.splice(range, new.bytes())));
        }
        let text = String::from_utf8_lossy(&text);
        match Network::parse(&text) {
            Ok(network) => {
                let solution = network.solve();
                assert!(solution.to_dot().starts_with("digraph"));
                assert_delivers(&solution, &mut Rng::with_seed(1), 100);
            }
            Err(Error::File { line, message }) => assert!(
                line <= text.split(['\n', '\r']).count() && !message.contains(char::is_control)
            ),
            Err(error) => panic!("{error}"),
        }
    }
}
