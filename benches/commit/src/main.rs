//! The working tree's speed over another commit's, interleaved and checked, as Markdown tables.

use std::error::Error;
use std::time::Duration;

use clap::{Parser, ValueEnum};
use ring_bench::{
    Cpu, Effort, Placement, Stripe, Summary, Task, binary_size, parse_code, race, time,
};
use ring_codec::Backend;

#[path = "."]
mod new {
    use {ring_codec as codec, ring_net as net};
    const NAME: &str = "the working tree";
    pub mod version;
}

#[path = "."]
#[allow(clippy::duplicate_mod, reason = "the same code drives both versions")]
mod old {
    use {old_codec as codec, old_net as net};
    const NAME: &str = "the commit";
    pub mod version;
}

type Job<'a> = Box<dyn FnMut() + 'a>;
type Outcome = Result<(), Box<dyn Error>>;

const SAMPLE: Duration = Duration::from_millis(2);

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum Part {
    Encode,
    RebuildOne,
    RebuildAll,
    Planning,
    Rlnc,
}

#[derive(Parser)]
struct Args {
    #[arg(
        long,
        value_delimiter = ',',
        default_value = "encode,rebuild-one,rebuild-all,planning,rlnc"
    )]
    parts: Vec<Part>,
    #[arg(long, value_delimiter = ',', default_value = "4+2,6+3,8+3,10+4,12+4,16+4,17+3,8+8", value_parser = parse_code)]
    codes: Vec<(usize, usize)>,
    /// Shard sizes in bytes
    #[arg(long, value_delimiter = ',', default_value = "1200,4096,65536,1048576,16777216")]
    sizes: Vec<usize>,
    /// [default: all of this CPU's but scalar and portable]
    #[arg(long, value_delimiter = ',')]
    backends: Vec<Backend>,
    /// In bits
    #[arg(long, default_value_t = 8)]
    lane: u32,
    /// In bytes
    #[arg(long, default_value_t = 64)]
    packet: usize,
    #[arg(long)]
    prime: Option<usize>,
    /// The shards that rebuild-all and planning lose [default: r data shards, spread evenly]
    #[arg(long, value_delimiter = ',')]
    lost: Vec<usize>,
    /// Samples for each version; a third as many for shards over 1 MiB
    #[arg(long, default_value_t = 15)]
    rounds: usize,
}

struct Setting {
    code: (usize, usize),
    backend: Backend,
    lane: u32,
    packet: usize,
    prime: Option<usize>,
}

fn heading(title: String, columns: impl IntoIterator<Item = String>) {
    let columns = Vec::from_iter(columns);
    println!(
        "\n## {title}\n\n| | {} |\n|---|{}",
        columns.join(" | "),
        "---|".repeat(columns.len())
    );
}

impl Args {
    fn setting(&self, code: (usize, usize), backend: Backend) -> Setting {
        Setting { code, backend, lane: self.lane, packet: self.packet, prime: self.prime }
    }

    fn task(&self, part: Part, (k, r): (usize, usize)) -> Task {
        match part {
            Part::Encode => Task::Encode,
            Part::RebuildOne => Task::Rebuild(vec![k / 2]),
            _ if self.lost.is_empty() => Task::rebuild_most_data(k, r),
            _ => Task::Rebuild(self.lost.clone()),
        }
    }

    fn grid(&self, part: Part, backend: Backend) -> Outcome {
        let title = format!("{part:?} on {backend}: page-aligned / plain Vecs");
        heading(title, self.sizes.iter().map(|&len| binary_size(len)));
        for &(k, r) in &self.codes {
            let (setting, task) = (self.setting((k, r), backend), self.task(part, (k, r)));
            let mut coders = [new::version::coder(&setting)?, old::version::coder(&setting)?];
            print!("| {k}+{r} |");
            for &len in &self.sizes {
                let rounds = self.rounds.div_ceil(if len > 1 << 20 { 3 } else { 1 }).max(1);
                for (placement, end) in [(Placement::PageAligned, '/'), (Placement::Vec, '|')] {
                    let stripe = &mut Stripe::new(k, r, len, placement);
                    let speeds =
                        race(&mut coders, stripe, &task, Effort { rounds, sample: SAMPLE })?;
                    print!(" {:.2} {end}", Summary::of_ratios(&speeds[0], &speeds[1]).median);
                }
            }
            println!();
        }
        Ok(())
    }

    fn duel(&self, mut new: Job<'_>, mut old: Job<'_>) -> f64 {
        let ratio = |_| time(SAMPLE, &mut old) / time(SAMPLE, &mut new);
        Summary::of((0..self.rounds.max(1)).map(ratio)).median
    }

    fn planning(&self, backend: Backend) -> Outcome {
        heading(format!("Planning on {backend}"), ["One lost", "r lost"].map(String::from));
        for &(k, r) in &self.codes {
            print!("| {k}+{r} |");
            for part in [Part::RebuildOne, Part::RebuildAll] {
                let Task::Rebuild(lost) = self.task(part, (k, r)) else { continue };
                let present: Vec<bool> = (0..k + r).map(|j| !lost.contains(&j)).collect();
                let setting = self.setting((k, r), backend);
                let new = new::version::planner(&setting, present.clone())?;
                print!(" {:.2} |", self.duel(new, old::version::planner(&setting, present)?));
            }
            println!();
        }
        Ok(())
    }

    fn rlnc(&self, backend: Backend) -> Outcome {
        heading(format!("RLNC on {backend}"), ["Encode", "Recode", "Decode"].map(String::from));
        for (pieces, len) in [(16, 1280), (32, 1280), (16, 32 << 10), (32, 32 << 10)] {
            let message: Vec<u8> = (0..pieces * len).map(|at| (at * at % 251) as u8).collect();
            let new = new::version::network_jobs(backend.name(), pieces, &message)?;
            let old = old::version::network_jobs(backend.name(), pieces, &message)?;
            print!("| {pieces} × {} |", binary_size(len));
            new.into_iter().zip(old).for_each(|(new, old)| print!(" {:.2} |", self.duel(new, old)));
            println!();
        }
        Ok(())
    }
}

fn main() -> Outcome {
    let mut args = Args::parse();
    if args.backends.is_empty() {
        let is_native = |backend: &Backend| !matches!(backend, Backend::Scalar | Backend::Portable);
        args.backends.extend(Backend::available().filter(is_native));
    }
    println!("{}. Above 1, the working tree is faster.", Cpu::detect().name);
    for (&part, &backend) in
        args.parts.iter().flat_map(|part| args.backends.iter().map(move |backend| (part, backend)))
    {
        match part {
            Part::Planning => args.planning(backend),
            Part::Rlnc => args.rlnc(backend),
            _ => args.grid(part, backend),
        }?;
    }
    Ok(())
}
