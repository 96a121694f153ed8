use reed_solomon_simd::{ReedSolomonDecoder, ReedSolomonEncoder};
use ring_bench::{Coder, Stripe};

/// The `reed-solomon-simd` crate, reusing its work space and leaving results there while timed.
#[allow(missing_debug_implementations, reason = "the crate's types have none")]
pub struct ReedSolomonSimd {
    encoder: ReedSolomonEncoder,
    decoder: ReedSolomonDecoder,
    lost: Vec<usize>,
    was_encoding: bool,
}

impl ReedSolomonSimd {
    /// For shards of `len` bytes, which must be even.
    pub fn new(k: usize, r: usize, len: usize) -> Self {
        let encoder = ReedSolomonEncoder::new(k, r, len).unwrap();
        let decoder = ReedSolomonDecoder::new(k, r, len).unwrap();
        Self { encoder, decoder, lost: Vec::new(), was_encoding: true }
    }

    fn run_encoder(&mut self, stripe: &mut Stripe, copy_out: bool) {
        let (data, parity) = stripe.halves();
        data.iter().for_each(|shard| self.encoder.add_original_shard(shard).unwrap());
        let result = self.encoder.encode().unwrap();
        for (shard, bytes) in parity.iter_mut().zip(result.recovery_iter()).filter(|_| copy_out) {
            shard.as_mut().copy_from_slice(bytes);
        }
    }

    fn run_decoder(&mut self, stripe: &mut Stripe, copy_out: bool) {
        let k = stripe.data;
        for (j, shard) in
            stripe.shards.iter().enumerate().filter(|(j, _)| !self.lost.contains(j)).take(k)
        {
            match j.checked_sub(k) {
                None => self.decoder.add_original_shard(j, shard).unwrap(),
                Some(i) => self.decoder.add_recovery_shard(i, shard).unwrap(),
            }
        }
        let result = self.decoder.decode().unwrap();
        for (j, bytes) in result.restored_original_iter().filter(|_| copy_out) {
            stripe.shards[j].as_mut().copy_from_slice(bytes);
        }
    }
}

impl Coder for ReedSolomonSimd {
    fn name(&self) -> String {
        "rs-simd".into()
    }

    fn encode(&mut self, stripe: &mut Stripe) {
        self.was_encoding = true;
        self.run_encoder(stripe, false);
    }

    fn plan(&mut self, _: &Stripe, lost: &[usize]) {
        self.lost = lost.to_vec();
    }

    fn rebuild(&mut self, stripe: &mut Stripe) {
        self.was_encoding = false;
        self.run_decoder(stripe, false);
    }

    fn deliver(&mut self, stripe: &mut Stripe) {
        if self.was_encoding {
            self.run_encoder(stripe, true)
        } else {
            self.run_decoder(stripe, true)
        }
    }
}
