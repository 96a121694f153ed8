//! Sending and receiving protected datagrams, beside the same packets over two Reed-Solomon crates.

mod framing;

use std::hint::black_box;
use std::time::Instant;

use clap::Parser;
use rand::rngs::SmallRng;
use rand::{Rng, RngCore, SeedableRng};
use reed_solomon_erasure::galois_8;
use ring_bench::{Cpu, Summary};
use ring_net::Backend;
use ring_net::fec::{Receiver, ReceiverOptions, Sender, SenderOptions};
use twox_hash::XxHash3_64;

use crate::framing::Framed;

const ROUNDS: usize = 51;
const LOSS: f64 = 0.1;
/// In each round. Every code's groups divide it.
const DATAGRAMS: usize = 40_000;
const LONGEST: usize = 1400;

#[derive(Parser)]
struct Args {
    /// Our back end [default: the fastest]
    #[arg(long)]
    backend: Option<Backend>,
    /// Cargo passes this.
    #[arg(long, hide = true)]
    bench: bool,
}

/// A sender and a receiver.
trait Link {
    /// Sends a datagram, and receives each packet for which `arrives` says so.
    fn carry(
        &mut self,
        datagram: &[u8],
        arrives: &mut dyn FnMut() -> bool,
        deliver: &mut dyn FnMut(&[u8]),
    );
}

impl Link for (Sender, Receiver) {
    fn carry(
        &mut self,
        datagram: &[u8],
        arrives: &mut dyn FnMut() -> bool,
        deliver: &mut dyn FnMut(&[u8]),
    ) {
        let (sender, receiver) = self;
        let emit = |packet: &[u8]| {
            if arrives() {
                receiver.receive(packet, &mut *deliver).unwrap();
            }
        };
        sender.send(datagram, emit).unwrap();
    }
}

/// A round's datagrams, and the fate of each packet.
struct Traffic<'a> {
    datagrams: Vec<&'a [u8]>,
    arrivals: Vec<bool>,
}

impl<'a> Traffic<'a> {
    /// Half the datagrams are full, a quarter are as short as acknowledgements, and the rest are any.
    fn new(noise: &'a [u8], (k, r): (usize, usize), rng: &mut SmallRng) -> Self {
        let mut datagram = |_| {
            let lengths = [LONGEST..=LONGEST, LONGEST..=LONGEST, 40..=100, 0..=LONGEST];
            let lengths = lengths[rng.random_range(..4usize)].clone();
            &noise[rng.random_range(..LONGEST)..][..rng.random_range(lengths)]
        };
        let datagrams = (0..DATAGRAMS).map(&mut datagram).collect();
        let arrivals = (0..DATAGRAMS / k * (k + r)).map(|_| !rng.random_bool(LOSS)).collect();
        Self { datagrams, arrivals }
    }

    fn run(&self, link: &mut dyn Link, deliver: &mut dyn FnMut(&[u8])) {
        let mut fates = self.arrivals.iter();
        for datagram in &self.datagrams {
            link.carry(datagram, &mut || *fates.next().unwrap(), deliver);
        }
    }

    /// The datagrams that get through if any k packets of a group give all of it.
    fn ideal(&self, (k, r): (usize, usize)) -> impl Iterator<Item = &[u8]> {
        self.datagrams.chunks(k).zip(self.arrivals.chunks(k + r)).flat_map(move |(group, fates)| {
            let is_whole = fates.iter().filter(|&&is| is).count() >= k;
            group.iter().zip(fates).filter(move |it| is_whole || *it.1).map(|it| *it.0)
        })
    }
}

/// The chance that a datagram is lost along with at least r others of its group's packets.
fn ideal_loss((k, r): (usize, usize)) -> f64 {
    let others = k + r - 1;
    let ways = |n: usize| (0..n).map(|i| (others - i) as f64 / (i + 1) as f64).product::<f64>();
    let chance = |n: usize| ways(n) * LOSS.powi(n as i32) * (1.0 - LOSS).powi((others - n) as i32);
    LOSS * (r..=others).map(chance).sum::<f64>()
}

fn row(code @ (k, r): (usize, usize), backend: Backend) {
    let sender = Sender::with_options(k, r, SenderOptions::default().with_backend(backend));
    let receiver = Receiver::with_options(ReceiverOptions::default().with_backend(backend));
    let mut links: Vec<Box<dyn Link>> = vec![Box::new((sender.unwrap(), receiver.unwrap()))];
    for is_padded in [false, true] {
        let tape = |k, r| Box::new(tape_reed_solomon::ReedSolomon::new(k, r).unwrap()) as _;
        let erasure = |k, r| Box::new(galois_8::ReedSolomon::new(k, r).unwrap()) as _;
        links.push(Box::new(Framed::new(tape, code, is_padded)));
        links.push(Box::new(Framed::new(erasure, code, is_padded)));
    }
    let (rng, mut noise) = (&mut SmallRng::seed_from_u64(1), [0; 2 * LONGEST]);
    rng.fill_bytes(&mut noise);

    let (mut speeds, mut delivered) = (vec![Vec::new(); links.len()], 0);
    for _ in 0..ROUNDS {
        let [checked, timed] = [(); 2].map(|()| Traffic::new(&noise, code, rng));
        let mut ideal: Vec<u64> = checked.ideal(code).map(XxHash3_64::oneshot).collect();
        ideal.sort_unstable();
        for (n, (link, speeds)) in links.iter_mut().zip(&mut speeds).enumerate() {
            let mut got = Vec::new();
            checked.run(&mut **link, &mut |datagram| got.push(XxHash3_64::oneshot(datagram)));
            got.sort_unstable();
            assert!(got == ideal, "contestant {n} delivered other datagrams than an ideal code");

            let (start, mut count) = (Instant::now(), 0);
            timed.run(&mut **link, &mut |datagram| count += black_box((datagram, 1)).1);
            speeds.push(DATAGRAMS as f64 / 1e6 / start.elapsed().as_secs_f64());
            assert_eq!(count, timed.ideal(code).count());
            delivered += if n == 0 { got.len() + count } else { 0 };
        }
    }
    let median = |n: usize| Summary::of(speeds[n].iter().copied()).median;
    let peer = |n: usize| {
        let n = if median(n + 2) > median(n) { n + 2 } else { n };
        format!("{:.2} | {}", median(n), Summary::of_ratios(&speeds[0], &speeds[n]))
    };
    let lost = 100.0 * (1.0 - delivered as f64 / (2 * ROUNDS * DATAGRAMS) as f64);
    let ideal = 100.0 * ideal_loss(code);
    println!(
        "| {k}+{r} | {:.2} | {} | {} | {lost:.4}% | {ideal:.4}% |",
        median(0),
        peer(1),
        peer(2)
    );
}

fn main() {
    let backend = Args::parse().backend.unwrap_or_else(Backend::best);
    println!(
        "{}, on our {backend} back end, in millions of datagrams a second.\n",
        Cpu::detect().name
    );
    println!(
        "| Code | ringcodec | `tape-reed-solomon` | Ratio | `reed-solomon-erasure` | Ratio | Lost | Ideal |"
    );
    println!("|{}", "---|".repeat(8));
    [(10, 3), (8, 4), (20, 10)].into_iter().for_each(|code| row(code, backend));
}
