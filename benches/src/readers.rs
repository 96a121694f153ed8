//! Other ways to rebuild than from all the shards that are left, with a plan that is ready.

use ring_bench::{Coder, Error, Stripe};
use ring_codec::{Codec, Plan};

/// ringcodec as a reader uses it.
#[derive(Debug)]
pub struct Reader {
    name: &'static str,
    codec: Codec,
    /// Whether it fetches no more than k shards.
    pub has_only_k: bool,
    /// Whether it runs a prepared plan in place of the plain call.
    pub is_prepared: bool,
    present: Vec<bool>,
    wanted: Vec<bool>,
    plan: Option<Plan>,
}

impl Reader {
    /// The codec of `builder`, labelled `name`.
    pub fn new(name: &'static str, builder: ring_codec::Builder) -> Result<Self, Error> {
        let (codec, [present, wanted]) = (builder.build()?, Default::default());
        Ok(Self { name, codec, has_only_k: false, is_prepared: false, present, wanted, plan: None })
    }
}

impl Coder for Reader {
    fn name(&self) -> String {
        self.name.into()
    }

    fn encode(&mut self, stripe: &mut Stripe) {
        let (data, parity) = stripe.halves();
        self.codec.encode(data, parity).unwrap();
    }

    fn plan(&mut self, stripe: &Stripe, lost: &[usize]) {
        self.wanted = (0..stripe.shards.len()).map(|j| lost.contains(&j)).collect();
        let mut count = 0;
        let is_fetched = |&is_lost: &bool| {
            count += usize::from(!is_lost);
            !is_lost && (count <= stripe.data || !self.has_only_k)
        };
        self.present = self.wanted.iter().map(is_fetched).collect();
        self.plan = self.is_prepared.then(|| self.codec.plan(&self.present, &self.wanted).unwrap());
    }

    fn rebuild(&mut self, stripe: &mut Stripe) {
        match &self.plan {
            Some(plan) => plan.reconstruct(&mut stripe.shards),
            None => self.codec.reconstruct_some(&mut stripe.shards, &self.present, &self.wanted),
        }
        .unwrap();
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
