//! The checks of the fuzz targets, on seeded cases and on those that fuzzing has saved.

use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestRunner};
use ring_check::targets::from_hex;
use ring_check::{
    Case, codec, fec, kernels, network, ranges, rlnc, shard_damage, shard_files, with_targets,
};

/// `PROPTEST_CASES` changes the number of cases from 256. The small ones are run eight times as often.
fn seeded<T: Case>(name: &str) {
    let mut config = ProptestConfig {
        rng_seed: RngSeed::Fixed(2),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..ProptestConfig::default()
    };
    config.cases *=
        if ["kernels", "rebuild", "update", "ranges", "locate"].contains(&name) { 8 } else { 1 };
    let digits =
        |bytes: Vec<u8>| bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>();
    let cases = prop::collection::vec(any::<u8>(), 200).prop_map(digits);
    let outcome = TestRunner::new(config).run(&cases, |digits| {
        T::check_bytes(&from_hex(&digits).unwrap());
        Ok(())
    });
    if let Err(proptest::test_runner::TestError::Fail(_, digits)) = &outcome {
        panic!("replay it with: cargo run -p ring-check -- {name} {digits}");
    }
    outcome.unwrap();
}

fn saved<T: Case>(name: &str, lines: &str) {
    assert!(!lines.is_empty());
    for digits in lines.lines() {
        let bytes = from_hex(digits).unwrap();
        let outcome = std::panic::catch_unwind(|| T::check_bytes(&bytes));
        assert!(outcome.is_ok(), "replay it with: cargo run -p ring-check -- {name} {digits}");
    }
}

macro_rules! tests {
    ($($name:ident: $case:ty,)*) => {
        mod seeded {
            use super::*;
            $(#[test]
            fn $name() {
                seeded::<$case>(stringify!($name));
            })*
        }

        // The cases are compiled in, because an emulated machine may have no files.
        mod saved {
            use super::*;
            $(#[test]
            fn $name() {
                saved::<$case>(stringify!($name), include_str!(concat!("../../../fuzz/cases/", stringify!($name), ".hex")));
            })*
        }
    };
}
with_targets!(tests);
