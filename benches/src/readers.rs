//! Other ways to rebuild than from all the shards that are left, with a plan that is ready.

use ring_bench::{Coder, Error, Stripe};
use ring_codec::{Codec, Plan};

/// ringcodec with just k shards at hand, as for a reader that fetches no more.
#[derive(Debug)]
pub struct OnlyK {
    name: &'static str,
    codec: Codec,
    plan: Option<Plan>,
}

impl OnlyK {
    /// The codec of `builder`, labelled `name`.
    pub fn new(name: &'static str, builder: ring_codec::Builder) -> Result<Self, Error> {
        Ok(Self { name, codec: builder.build()?, plan: None })
    }
}

impl Coder for OnlyK {
    fn name(&self) -> String {
        self.name.into()
    }

    fn encode(&mut self, stripe: &mut Stripe) {
        let (data, parity) = stripe.halves();
        self.codec.encode(data, parity).unwrap();
    }

    fn plan(&mut self, stripe: &Stripe, lost: &[usize]) {
        let (mut wanted, mut count) = (vec![false; stripe.shards.len()], 0);
        lost.iter().for_each(|&j| wanted[j] = true);
        let is_fetched = |&is_lost: &bool| {
            count += usize::from(!is_lost);
            !is_lost && count <= stripe.data
        };
        let present: Vec<bool> = wanted.iter().map(is_fetched).collect();
        self.plan = self.codec.plan(&present, &wanted).ok();
    }

    fn rebuild(&mut self, stripe: &mut Stripe) {
        self.plan.as_ref().unwrap().reconstruct(&mut stripe.shards).unwrap();
    }
}

/// A coder that plans anew for each rebuild, as when each group of packets loses others.
#[allow(missing_debug_implementations, reason = "coders have none")]
pub struct PlansEachTime(Box<dyn Coder>, Vec<usize>);

impl PlansEachTime {
    /// Wraps a coder.
    pub fn boxed(coder: Box<dyn Coder>) -> Box<dyn Coder> {
        Box::new(Self(coder, Vec::new()))
    }
}

impl Coder for PlansEachTime {
    fn name(&self) -> String {
        self.0.name()
    }

    fn encode(&mut self, stripe: &mut Stripe) {
        self.0.encode(stripe);
    }

    fn plan(&mut self, _: &Stripe, lost: &[usize]) {
        self.1 = lost.to_vec();
    }

    fn rebuild(&mut self, stripe: &mut Stripe) {
        self.0.plan(stripe, &self.1);
        self.0.rebuild(stripe);
    }

    fn deliver(&mut self, stripe: &mut Stripe) {
        self.0.deliver(stripe);
    }
}
