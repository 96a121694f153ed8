//! Small codes that have lost two or three data shards. Each such loss has a kernel of its own, which
//! a random code would seldom meet.

use arbitrary::Arbitrary;
use fastrand::Rng;
use ring_codec::Codec;

use crate::shape::Extent;
use crate::watch::Watch;
use crate::{Guarded, backends, random_set};

#[derive(Arbitrary, Debug)]
pub(super) struct Mend {
    extent: Extent,
    seed: u32,
}

impl Mend {
    pub(super) fn check(&self) {
        let rng = &mut Rng::with_seed(self.seed.into());
        let (k, lost, conditions) = (rng.usize(4..=6), rng.usize(2..=3), self.extent.conditions);
        let builder = Codec::builder(k, rng.usize(lost..=3));
        let code = builder.clone().build().unwrap().parameters();
        let (layout, len) = (code.layout(), self.extent.len(code.layout(), 4 << 10));
        let whole = random_set(&code, rng, len);
        let mut present = Vec::from_iter((0..whole.len()).map(|j| j >= lost));
        rng.shuffle(&mut present[..k]);
        let spoil = |(shard, &is): (&Vec<u8>, _)| if is { shard.clone() } else { vec![0xFF; len] };
        let left = Vec::from_iter(whole.iter().zip(&present).map(spoil));
        for backend in backends(rng) {
            let codec = builder.clone().backend(backend).build().unwrap();
            let (name, shards) = (
                format!("rebuild from {present:?}"),
                &mut Guarded::all(&left, conditions.placement, rng),
            );
            let watch = Watch { subject: &code, layout, len, backend, conditions };
            watch.expect(&name, shards, &whole, |shards| {
                codec.reconstruct(shards, &present).unwrap()
            });
        }
    }
}
