use ring_bench::{Coder, Stripe};
use tape_reed_solomon::{PreparedDecoder, ReedSolomon};

/// The `tape-reed-solomon` crate, with a prepared decoder.
#[derive(Debug)]
pub struct Tape {
    codec: ReedSolomon,
    present: Vec<bool>,
    decoder: Option<PreparedDecoder>,
    /// The room for the list of shards that each rebuild takes.
    list: Vec<(&'static mut [u8], bool)>,
}

impl Tape {
    /// The code with k data and r parity shards.
    pub fn new(k: usize, r: usize) -> Self {
        Self {
            codec: ReedSolomon::new(k, r).unwrap(),
            present: Vec::new(),
            decoder: None,
            list: Vec::new(),
        }
    }
}

impl Coder for Tape {
    fn name(&self) -> String {
        "tape".into()
    }

    fn encode(&mut self, stripe: &mut Stripe) {
        self.codec.encode(&mut stripe.shards).unwrap();
    }

    fn plan(&mut self, stripe: &Stripe, lost: &[usize]) {
        self.present = (0..stripe.shards.len()).map(|j| !lost.contains(&j)).collect();
        self.decoder = Some(self.codec.prepare_decode(&self.present).unwrap());
    }

    fn rebuild(&mut self, stripe: &mut Stripe) {
        let mut list: Vec<(&mut [u8], bool)> = std::mem::take(&mut self.list);
        list.extend(stripe.shards.iter_mut().map(AsMut::as_mut).zip(self.present.iter().copied()));
        self.decoder.as_ref().unwrap().reconstruct_data(&mut list).unwrap();
        // Collecting in place keeps the allocation, which the crate should not be timed for.
        list.clear();
        self.list = list.into_iter().map(|_| Default::default()).collect();
    }
}
