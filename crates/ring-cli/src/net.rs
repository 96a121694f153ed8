//! The `net` commands.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::{Args, Subcommand, ValueEnum};
use ring_file::Shown;
use ring_file::files::{Access, Input, NewFile};
use ring_net::Backend;
use ring_net::network::{Demand, Error, Network, Origin, Outcome, Solution, examples};

use crate::console::{self, Console, count};
use crate::failure::{Failure, Status};
use crate::{input, overwrite, process};

/// Check, run or draw a code on an acyclic network
#[derive(Subcommand)]
#[command(after_help = "\
Examples:
  ringcodec net example butterfly > butterfly.toml
  ringcodec net check butterfly.toml
  ringcodec net run butterfly.toml a.bin b.bin -o received
  ringcodec net draw butterfly.toml | dot -Tsvg > butterfly.svg")]
pub enum Net {
    /// Say what each sink can decode, and at what cost or why not; exits with 3 if any cannot
    Check(Description),
    /// Send files through the network, and write what each sink decodes as DIR/SINK.STREAM
    Run(Run),
    /// Print the network and its coefficients as Graphviz DOT
    Draw {
        #[command(flatten)]
        description: Description,
        /// Write to this file instead
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
        /// Replace an existing file
        #[arg(short, long)]
        force: bool,
    },
    /// Print a network file to start from
    Example {
        /// Which one
        name: Example,
    },
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Example {
    Paper,
    Butterfly,
    Combination,
}

#[derive(Args)]
pub struct Description {
    /// The network's TOML file, or - for standard input
    network: PathBuf,
    /// Seeds the search for coefficients [default: the file's, or 0]
    #[arg(long)]
    seed: Option<u64>,
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    description: Description,
    /// A file for each stream, in the order of the network's sources
    #[arg(required = true)]
    files: Vec<PathBuf>,
    /// Where to write what the sinks decode
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// Replace existing files
    #[arg(short, long)]
    force: bool,
    /// The kernels: scalar, portable, avx2, avx512 or neon [default: the fastest]
    #[arg(long, value_name = "NAME")]
    backend: Option<Backend>,
}

impl Net {
    pub fn run(self, console: Console) -> Result<Status, Failure> {
        match self {
            Self::Check(description) => {
                let solution = description.solve()?;
                console::print(|out| explain(out, &solution))?;
                return Ok(status(&solution));
            }
            Self::Run(run) => return run.run(console),
            Self::Draw { description, output, force } => {
                let (dot, limit) = description
                    .solve_within()
                    .map(|(solution, limit)| (solution.to_dot(), limit))?;
                match output.filter(|path| !process::is_standard_output(path)) {
                    Some(path) => NewFile::create_within(&path, overwrite(force), &limit)?
                        .commit_with(dot.as_bytes())?,
                    None => console::print(|out| out.write_all(dot.as_bytes()))?,
                }
            }
            Self::Example { name } => {
                let text = match name {
                    Example::Paper => examples::PAPER,
                    Example::Butterfly => examples::BUTTERFLY,
                    Example::Combination => examples::COMBINATION,
                };
                console::print(|out| out.write_all(text.as_bytes()))?;
            }
        }
        Ok(Status::Done)
    }
}

impl Description {
    fn solve(&self) -> Result<Solution, Failure> {
        Ok(self.solve_within()?.0)
    }

    /// Also gives the access that the description allows.
    fn solve_within(&self) -> Result<(Solution, Access), Failure> {
        let (text, access) = input::text(&self.network)?;
        let network = Network::parse(&text)
            .map_err(|error| Failure::usage(format!("{}: {error}", Shown(&self.network))))?;
        let solution = match self.seed {
            Some(seed) => network.with_seed(seed).solve(),
            None => network.solve(),
        };
        Ok((solution, access))
    }
}

impl Run {
    fn run(self, console: Console) -> Result<Status, Failure> {
        let solution = self.description.solve()?;
        let streams = solution.network().streams();
        if streams.len() != self.files.len() {
            return Err(Failure::usage(format!(
                "expected a file for each of the streams {}, got {}",
                streams.join(", "),
                self.files.len()
            )));
        }
        let mut files =
            self.files.iter().map(|path| Input::open(path)).collect::<Result<Vec<_>, _>>()?;
        let limit = files.iter().fold(Access::default(), |limit, file| limit.and(file.access()));
        let paths: Vec<PathBuf> =
            solution.decodable().map(|demand| self.output.join(demand.file_name())).collect();
        let mut outputs = paths
            .iter()
            .map(|path| NewFile::create_within(path, overwrite(self.force), &limit))
            .collect::<Result<Vec<_>, _>>()?;
        let backend = self.backend.unwrap_or_else(Backend::best);
        let lanes = solution.run(&mut files, &mut outputs, backend).map_err(|error| {
            let status = if matches!(error, Error::Read { .. } | Error::Write { .. }) {
                Status::Io
            } else {
                Status::Usage
            };
            Failure { status, message: error.to_string() }
        })?;
        NewFile::commit_all(outputs)?;

        for (demand, path) in solution.decodable().zip(&paths) {
            console.summary(format!(
                "sink {} decoded {} to {}",
                demand.sink,
                demand.stream,
                Shown(path)
            ))?;
        }
        console.summary(format!(
            "each edge carried {lanes} lanes at {}, on back end {backend}",
            rate(&solution)
        ))?;
        let failed = solution
            .demands()
            .iter()
            .filter(|demand| !matches!(demand.outcome, Outcome::Decodes { .. }));
        failed.for_each(|demand| console::complain("error", verdict(demand)));
        Ok(status(&solution))
    }
}

fn status(solution: &Solution) -> Status {
    if solution.decodable().count() == solution.demands().len() {
        Status::Done
    } else {
        Status::Unrecoverable
    }
}

fn rate(solution: &Solution) -> String {
    let bits = solution.network().alphabet().bits();
    format!("rate {}/{bits}", bits - solution.spare_bits())
}

fn explain(out: &mut dyn Write, solution: &Solution) -> io::Result<()> {
    let alphabet = solution.network().alphabet();
    writeln!(out, "alphabet {alphabet}, streams {}", solution.network().streams().join(", "))?;
    match (solution.origin(), alphabet.prime()) {
        (Origin::Found { seed }, _) => {
            writeln!(
                out,
                "seed {seed} found shift-only coefficients that reach every sink's min-cut:"
            )?;
            let mut coding = solution.edges().filter(|(.., coefficients)| coefficients.len() > 1);
            coding.try_for_each(|(from, to, coefficients)| {
                writeln!(out, "  {from} -> {to}: {}", coefficients.join(", "))
            })?;
        }
        (Origin::NotFound { seed }, Some(prime)) => {
            writeln!(
                out,
                "seed {seed} found no shift-only code that reaches the min-cut: p = {prime} is too small for the search, so raise `prime`"
            )?;
        }
        (Origin::NotFound { seed }, None) => {
            writeln!(
                out,
                "seed {seed} found no code of plain sums that reaches the min-cut: the alphabet is too small, so set `prime`"
            )?;
        }
        _ => {}
    }
    solution.demands().iter().try_for_each(|demand| writeln!(out, "{}", verdict(demand)))?;
    match (solution.decodable().count(), solution.demands().len()) {
        (met, all) if met == all => writeln!(out, "every sink decodes, at {}", rate(solution)),
        (met, all) => writeln!(out, "{met} of {} can be met", count(all, "demand")),
    }
}

fn verdict(Demand { sink, stream, outcome, .. }: &Demand) -> String {
    let reason = match outcome {
        Outcome::Decodes { spare_bits: 0 } => return format!("sink {sink} decodes {stream}"),
        Outcome::Decodes { spare_bits } => {
            return format!("sink {sink} decodes {stream} with {}", count(spare_bits, "spare bit"));
        }
        Outcome::Cut { capacity, wanted, edges } => {
            let edges: Vec<String> =
                edges.iter().map(|(from, to)| format!("{from} -> {to}")).collect();
            let place = if edges.is_empty() {
                "a source has no path to it".into()
            } else {
                format!("the cut is {}", edges.join(", "))
            };
            format!("it wants {} and its min-cut is {capacity}; {place}", count(wanted, "stream"))
        }
        Outcome::Absent => "nothing that reaches it depends on that stream".into(),
        _ => "no sum of its inputs separates that stream from the others".into(),
    };
    format!("sink {sink} cannot decode {stream}: {reason}")
}
