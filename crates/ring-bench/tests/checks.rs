//! A benchmark must notice a contestant that does not do the work.

use std::time::Duration;

use ring_bench::{Coder, Effort, Error, Ours, Placement, Stripe, Task, XorLoop, race};
use ring_codec::Codec;

/// Does everything right, and then spoils the last byte of one shard.
struct Faulty(Ours, usize);

impl Faulty {
    fn spoil(&self, stripe: &mut Stripe, shards: std::ops::Range<usize>) {
        if shards.contains(&self.1) {
            *stripe.shards[self.1].as_mut().last_mut().unwrap() ^= 1;
        }
    }
}

impl Coder for Faulty {
    fn name(&self) -> String {
        "faulty".into()
    }

    fn encode(&mut self, stripe: &mut Stripe) {
        self.0.encode(stripe);
        self.spoil(stripe, stripe.data..stripe.shards.len());
    }

    fn plan(&mut self, stripe: &Stripe, lost: &[usize]) {
        self.0.plan(stripe, lost);
    }

    fn rebuild(&mut self, stripe: &mut Stripe) {
        self.0.rebuild(stripe);
        self.spoil(stripe, 0..1);
    }
}

#[test]
fn wrong_bytes_fail_a_race() {
    let effort = Effort { rounds: 2, sample: Duration::ZERO };
    for (k, r) in [(4, 2), (2, 5)] {
        let ours = || Ours::new("ours", Codec::builder(k, r)).unwrap();
        let run = |coder: Box<dyn Coder>, task: &Task| {
            race(
                &mut [Box::new(XorLoop::default()), coder],
                &mut Stripe::new(k, r, 1000, Placement::Vec),
                task,
                effort,
            )
        };
        let rebuild = Task::rebuild_most_data(k, r);
        for task in [&Task::Encode, &rebuild] {
            assert_eq!(run(Box::new(ours()), task).unwrap().concat().len(), 4);
        }
        for (shard, task) in (k..k + r).map(|parity| (parity, &Task::Encode)).chain([(0, &rebuild)])
        {
            assert!(matches!(
                run(Box::new(Faulty(ours(), shard)), task),
                Err(Error::WrongBytes { .. })
            ));
        }
    }
}
