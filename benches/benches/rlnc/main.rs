//! Random linear network coding beside `rlnc`, `raptorq` and `reed-solomon-simd`, as Markdown tables.

mod chain;
mod libraries;
mod lossy;
mod mixing;

use std::error::Error;
use std::path::PathBuf;
use std::time::Duration;

use clap::Parser;
use rand::rngs::SmallRng;
use rand::{RngCore, SeedableRng};
use ring_bench::{Cpu, Summary};

const ROUNDS: usize = 21;
const SAMPLE: Duration = Duration::from_millis(3);

#[derive(Parser)]
struct Args {
    /// Also draw delivery against loss, as SVG.
    #[arg(long)]
    plot: Option<PathBuf>,
    /// Cargo passes this.
    #[arg(long, hide = true)]
    bench: bool,
}

/// One byte short of whole pieces, because `rlnc` appends a marker.
fn message(pieces: usize, piece_bytes: usize) -> Vec<u8> {
    let mut message = vec![0; pieces * piece_bytes - 1];
    SmallRng::seed_from_u64(2).fill_bytes(&mut message);
    message
}

/// For each of N tasks and each contestant, its GB/s of the message in each round.
fn race<T, const N: usize>(
    contestants: &mut [T],
    message: &[u8],
    mut seconds: impl FnMut(&mut T) -> [f64; N],
) -> [Vec<Vec<f64>>; N] {
    let mut speeds = [(); N].map(|()| vec![Vec::new(); contestants.len()]);
    for _ in 0..ROUNDS {
        for (n, contestant) in contestants.iter_mut().enumerate() {
            for (speeds, seconds) in speeds.iter_mut().zip(seconds(contestant)) {
                speeds[n].push(message.len() as f64 / 1e9 / seconds);
            }
        }
    }
    speeds
}

fn median(samples: &[f64]) -> f64 {
    Summary::of(samples.iter().copied()).median
}

fn heading(columns: &[&str]) {
    println!("\n| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}

fn main() -> Result<(), Box<dyn Error>> {
    let args = Args::parse();
    println!("{}; our best back end is {}.", Cpu::detect().name, ring_net::Backend::best());
    lossy::report();
    mixing::report_sizes();
    mixing::report_rings();
    chain::report(args.plot.as_deref())
}
