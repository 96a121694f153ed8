//! Threads on one codec, while its plans come and go.

use std::panic::{RefUnwindSafe, UnwindSafe};

use fastrand::Rng;
use ring_check::random_set;
use ring_codec::{Builder, Codec, Plan, UpdatePlan};

#[test]
fn the_types_can_go_anywhere() {
    fn check<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
    check::<(Codec, Plan, UpdatePlan, Builder)>();
    check::<(ring_simd::Program, ring_simd::Builder)>();
}

#[test]
fn threads_get_the_right_bytes_while_plans_are_evicted() {
    let codec = Codec::builder(6, 3).plan_bytes(32 << 10).build().unwrap();
    let whole = random_set(&codec.parameters(), &mut Rng::with_seed(1), 500);
    std::thread::scope(|scope| {
        for seed in 0..8 {
            let (codec, whole, mut rng) = (&codec, &whole, Rng::with_seed(seed));
            scope.spawn(move || {
                let (mut shards, mut present) =
                    (whole.clone(), [0, 1, 2, 3, 4, 5, 6, 7, 8].map(|j| j > 2));
                for _ in 0..2000 {
                    present.swap(rng.usize(..9), rng.usize(..9));
                    (0..9).filter(|&j| !present[j]).for_each(|j| shards[j].fill(0xFF));
                    codec.reconstruct(&mut shards, &present).unwrap();
                    assert!(shards == *whole);
                }
            });
        }
    });
}
