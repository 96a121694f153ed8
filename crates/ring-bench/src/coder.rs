//! What a race needs from a library, and our own two contestants.

use std::hint::black_box;

use multiversion::target::target_cfg_f;
use ring_codec::{Codec, Plan};

use crate::{Error, Stripe};

/// The work that is timed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Task {
    /// Compute all parity shards.
    Encode,
    /// Rebuild these shards, with any planning done beforehand.
    Rebuild(Vec<usize>),
}

/// An erasure coder under test.
pub trait Coder {
    /// The label in results.
    fn name(&self) -> String;

    /// Computes the parity.
    fn encode(&mut self, stripe: &mut Stripe);

    /// Prepares for [`rebuild`](Self::rebuild) of these shards, given in ascending order.
    fn plan(&mut self, stripe: &Stripe, lost: &[usize]);

    /// Rebuilds the lost shards in place.
    fn rebuild(&mut self, stripe: &mut Stripe);

    /// Untimed: moves the last result into the stripe, for a library that keeps it elsewhere.
    fn deliver(&mut self, _stripe: &mut Stripe) {}

    /// Whether the task just done gave the right bytes. Parity is right if the data comes back
    /// from it.
    fn check(&mut self, stripe: &mut Stripe, task: &Task) -> bool {
        let (k, n) = (stripe.data, stripe.shards.len());
        let parity_was_written = match task {
            Task::Encode => true,
            Task::Rebuild(lost) => lost.iter().any(|&j| j >= k),
        };
        if parity_was_written && stripe.data_is_intact() {
            // Losing r shards at a time makes every remaining parity shard count.
            for first in (0..n - k).step_by(k) {
                let kept = k + first..n.min(2 * k + first);
                let lost: Vec<_> =
                    (0..n).filter(|j| *j < kept.len() || (*j >= k && !kept.contains(j))).collect();
                self.plan(stripe, &lost);
                stripe.spoil(0..kept.len());
                let parity: Vec<_> =
                    stripe.shards[k..].iter().map(|shard| shard.as_ref().to_vec()).collect();
                self.rebuild(stripe);
                self.deliver(stripe);
                stripe
                    .halves()
                    .1
                    .iter_mut()
                    .zip(parity)
                    .for_each(|(shard, old)| shard.as_mut().copy_from_slice(&old));
                if !stripe.data_is_intact() {
                    return false;
                }
            }
        }
        stripe.data_is_intact()
    }
}

/// ringcodec, through its public API.
#[derive(Debug)]
pub struct Ours {
    name: String,
    codec: Codec,
    plan: Option<Plan>,
}

impl Ours {
    /// The codec of `builder`, labelled `name`.
    pub fn new(name: impl Into<String>, builder: ring_codec::Builder) -> Result<Self, Error> {
        Ok(Self { name: name.into(), codec: builder.build()?, plan: None })
    }
}

impl Coder for Ours {
    fn name(&self) -> String {
        self.name.clone()
    }

    fn encode(&mut self, stripe: &mut Stripe) {
        let (data, parity) = stripe.halves();
        self.codec.encode(data, parity).expect("the stripe fits the code");
    }

    fn plan(&mut self, stripe: &Stripe, lost: &[usize]) {
        let present: Vec<_> = (0..stripe.shards.len()).map(|j| !lost.contains(&j)).collect();
        self.plan = self.codec.plan(&present, &vec![true; present.len()]).ok();
    }

    fn rebuild(&mut self, stripe: &mut Stripe) {
        let plan = self.plan.as_ref().expect("the losses were planned for");
        plan.reconstruct(&mut stripe.shards).expect("the stripe fits the code");
    }
}

/// No code at all: a plain loop that reads k shards and writes their XOR to the others, with the
/// widest vectors of the CPU, ordinary stores and no prefetching. It is a yardstick, which a codec can beat.
#[derive(Debug, Default)]
pub struct XorLoop {
    lost: Vec<usize>,
}

impl Coder for XorLoop {
    fn name(&self) -> String {
        "xor-loop".into()
    }

    fn encode(&mut self, stripe: &mut Stripe) {
        let (data, parity) = stripe.halves();
        read_and_write(data, parity);
    }

    fn plan(&mut self, _: &Stripe, lost: &[usize]) {
        self.lost = lost.to_vec();
    }

    fn rebuild(&mut self, stripe: &mut Stripe) {
        // Which buffers play which part does not matter here, and the data stays intact.
        let (data, parity) = stripe.halves();
        read_and_write(data, &mut parity[..self.lost.len()]);
    }

    fn check(&mut self, stripe: &mut Stripe, _: &Task) -> bool {
        let (data, parity) = stripe.halves();
        let mut rest = parity[0].as_ref().to_vec();
        for shard in data {
            rest.iter_mut().zip(shard.as_ref()).for_each(|(rest, byte)| *rest ^= byte);
        }
        stripe.restore(&self.lost);
        rest.iter().all(|&byte| byte == 0)
    }
}

#[multiversion::multiversion(targets("x86_64+avx512f+avx512bw", "x86_64+avx2"))]
fn read_and_write(inputs: &[crate::Shard], outputs: &mut [crate::Shard]) {
    #[inline(always)]
    fn step<const N: usize>(inputs: &[crate::Shard], outputs: &mut [crate::Shard], at: usize) {
        let mut sum = [0; N];
        for input in inputs {
            sum.iter_mut().zip(&input.as_ref()[at..at + N]).for_each(|(sum, byte)| *sum ^= byte);
        }
        outputs.iter_mut().for_each(|output| output.as_mut()[at..at + N].copy_from_slice(&sum));
    }
    const WIDE: usize = 256;
    let len = black_box(inputs)[0].as_ref().len();
    if len < WIDE {
        (0..len).for_each(|at| step::<1>(inputs, outputs, at));
        return;
    }
    // Misaligned buffers fetch the line between two runs twice, so runs are as long as registers allow.
    const LONG: usize = if target_cfg_f!(target_feature = "avx512f") { 4 * WIDE } else { WIDE };
    for at in (0..len / LONG).map(|run| run * LONG) {
        step::<LONG>(inputs, outputs, at);
    }
    for at in (len / LONG * LONG..len).step_by(WIDE) {
        step::<WIDE>(inputs, outputs, at.min(len - WIDE));
    }
}
