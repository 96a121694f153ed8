//! Format 2 beside format 1, for each way to lose r shards of a code.

use std::error::Error;
use std::time::Duration;

use clap::Parser;
use ring_bench::{Cpu, Summary, time};
use ring_codec::{Aligned, Codec, Format};

const LEN: usize = 64 << 10;

#[derive(Parser)]
struct Args {
    /// Data shards
    #[arg(default_value_t = 8)]
    k: usize,
    /// Parity shards
    #[arg(default_value_t = 8)]
    r: usize,
    /// The most patterns to time, evenly spread over all
    #[arg(long, default_value_t = 20_000)]
    most: usize,
    /// Passed by cargo
    #[arg(long, hide = true)]
    bench: bool,
}

/// A codec with its shards.
struct Side {
    codec: Codec,
    whole: Aligned,
    damaged: Aligned,
}

impl Side {
    fn new(k: usize, r: usize, format: Format) -> Result<Self, Box<dyn Error>> {
        let codec = Codec::builder(k, r).format(format).build()?;
        let mut whole = Aligned::try_zeroed((k + r) * LEN)?;
        whole.iter_mut().enumerate().for_each(|(at, byte)| *byte = (at * at / 7) as u8);
        codec.encode_shards(&mut Vec::from_iter(whole.chunks_mut(LEN)))?;
        Ok(Self { codec, damaged: whole.clone(), whole })
    }

    /// The seconds that it takes to rebuild the lost data.
    fn rebuild(&mut self, present: &[bool], sample: Duration) -> f64 {
        let k = self.codec.parameters().data_shards();
        let mut shards = Vec::from_iter(self.damaged.chunks_mut(LEN));
        (0..k).filter(|&j| !present[j]).for_each(|j| shards[j].fill(0xFF));
        let seconds = time(sample, || self.codec.reconstruct_data(&mut shards, present).unwrap());
        assert!(self.damaged[..] == self.whole[..], "wrong bytes");
        seconds
    }
}

/// The masks of n bits that have r ones, in ascending order.
fn losses(n: usize, r: usize) -> impl Iterator<Item = u64> {
    let next = |&mask: &u64| {
        let carried = mask + (1 << mask.trailing_zeros());
        Some(carried | (carried ^ mask) >> (mask.trailing_zeros() + 2))
    };
    std::iter::successors(Some((1 << r) - 1), next).take_while(move |mask| mask >> n == 0)
}

fn main() -> Result<(), Box<dyn Error>> {
    let Args { k, r, most, .. } = Args::parse();
    if k + r > 32 || most == 0 {
        return Err("it takes up to 32 shards, and at least one pattern".into());
    }
    let [old, new] = &mut [Side::new(k, r, Format::V1)?, Side::new(k, r, Format::V2)?];
    let present = |lost: u64| Vec::from_iter((0..k + r).map(|j| lost >> j & 1 == 0));
    let mut ratio = |lost: u64, rounds: usize, sample: Duration| {
        let present = present(lost);
        let round = |_| old.rebuild(&present, sample) / new.rebuild(&present, sample);
        (Summary::of((0..rounds).map(round)).median, lost)
    };
    let all = || losses(k + r, r).filter(|lost| (lost.trailing_zeros() as usize) < k);
    let some = all().step_by(all().count().div_ceil(most));
    let mut ratios = Vec::from_iter(some.map(|lost| ratio(lost, 3, Duration::ZERO)));
    ratios.sort_by(|a, b| a.0.total_cmp(&b.0));
    // The lowest of many short samples are mostly noise, so they are timed again.
    let again = ratios.iter().take(100).map(|&(_, lost)| ratio(lost, 11, Duration::from_millis(2)));
    let (least, lost) = again.min_by(|a, b| a.0.total_cmp(&b.0)).ok_or("no pattern")?;

    let (present, wanted) = (present(lost), Vec::from_iter((0..k + r).map(|j| j < k)));
    let sample = Duration::from_millis(50);
    let speed = (k * LEN) as f64 / new.rebuild(&present, sample) / 1e9;
    let planning = time(sample, || _ = new.codec.plan(&present, &wanted).unwrap()) * 1e6;
    let slower = ratios.partition_point(|it| it.0 < 1.0) * 100 / ratios.len();
    println!("{}: {} patterns of {k}+{r}, format 2 ÷ format 1", Cpu::detect().name, ratios.len());
    println!("median {:.2}; {slower}% are slower", ratios[ratios.len() / 2].0);
    let lost = Vec::from_iter((0..k + r).filter(|&j| !present[j]));
    println!("worst {least:.2}, losing {lost:?}: {speed:.1} GB/s, and {planning:.1} µs to plan");
    Ok(())
}
