//! The fuzz targets' checks, on seeded cases.

use arbitrary::{Arbitrary, Unstructured};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use ring_check::{codec, kernels, network, rlnc, shard_files};

fn cases<T: for<'a> Arbitrary<'a> + std::fmt::Debug>() -> impl Strategy<Value = T> {
    prop::collection::vec(any::<u8>(), 400)
        .prop_filter_map("too few bytes", |bytes| T::arbitrary(&mut Unstructured::new(&bytes)).ok())
}

proptest! {
    // PROPTEST_CASES changes the number of cases from 256.
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn kernel_programs(case in cases::<kernels::Kernels>()) {
        case.check();
    }

    #[test]
    fn encode_lose_and_rebuild(case in cases::<codec::Rebuild>()) {
        case.check();
    }

    #[test]
    fn update(case in cases::<codec::Update>()) {
        case.check();
    }

    #[test]
    fn locate(case in cases::<codec::Locate>()) {
        case.check();
    }

    #[test]
    fn damaged_shard_files(case in cases::<shard_files::Damage>()) {
        case.check();
    }

    #[test]
    fn forged_shard_files(case in cases::<shard_files::Forgery>()) {
        case.check();
    }

    #[test]
    fn rlnc_through_a_relay(case in cases::<rlnc::Relay>()) {
        case.check();
    }

    #[test]
    fn forged_packets(case in cases::<rlnc::Forgery>()) {
        case.check();
    }

    #[test]
    fn random_networks(case in cases::<network::Graph>()) {
        case.check();
    }

    #[test]
    fn edited_network_files(case in cases::<network::Text>()) {
        case.check();
    }

    #[test]
    fn split_and_join(case in cases::<codec::Join>()) {
        case.check();
    }
}
