use reed_solomon_erasure::galois_8::ReedSolomon;
use ring_bench::{Coder, Stripe};

/// The `reed-solomon-erasure` crate with `simd-accel`. It caches decoding matrices itself.
#[derive(Debug)]
pub struct ReedSolomonErasure {
    codec: ReedSolomon,
    lost: Vec<usize>,
}

impl ReedSolomonErasure {
    /// The code with k data and r parity shards.
    pub fn new(k: usize, r: usize) -> Self {
        Self { codec: ReedSolomon::new(k, r).unwrap(), lost: Vec::new() }
    }
}

impl Coder for ReedSolomonErasure {
    fn name(&self) -> String {
        "rs-erasure".into()
    }

    fn encode(&mut self, stripe: &mut Stripe) {
        self.codec.encode(&mut stripe.shards).unwrap();
    }

    fn plan(&mut self, _: &Stripe, lost: &[usize]) {
        self.lost = lost.to_vec();
    }

    fn rebuild(&mut self, stripe: &mut Stripe) {
        let shards = stripe.shards.iter_mut().enumerate();
        let mut shards: Vec<_> =
            shards.map(|(j, shard)| (shard.as_mut(), !self.lost.contains(&j))).collect();
        self.codec.reconstruct_data(&mut shards).unwrap();
    }
}
