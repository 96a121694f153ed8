//! The common codes get their quick kernels. A slower choice would give the same bytes, and so pass
//! every other test.

use ring_codec::{Backend, Codec, Format, Lane};
use ring_simd::{Builder, Layout};

fn native() -> impl Iterator<Item = Backend> {
    Backend::available().filter(|backend| !matches!(backend, Backend::Scalar | Backend::Portable))
}

/// The families for rebuilding the `wanted` shards when the `absent` ones are gone too.
fn families(codec: &Codec, wanted: &[usize], absent: std::ops::Range<usize>) -> Vec<&'static str> {
    let wanted: Vec<bool> = (0..codec.total_shards()).map(|j| wanted.contains(&j)).collect();
    let present: Vec<bool> =
        (0..).zip(&wanted).map(|(j, is)| !is && !absent.contains(&j)).collect();
    codec.plan(&present, &wanted).unwrap().describe().families()
}

#[test]
fn small_codes_have_fixed_kernels_for_each_usual_lane() {
    for (backend, lane) in
        native().flat_map(|backend| [Lane::U8, Lane::U16, Lane::U32].map(|lane| (backend, lane)))
    {
        for (k, r) in [(4, 2), (6, 3), (8, 3), (10, 4), (12, 4), (16, 4), (17, 3)] {
            let codec = Codec::builder(k, r).backend(backend).lane(lane).build().unwrap();
            let label = format!("{k}+{r} on {backend} with {lane:?}");
            assert_eq!(codec.describe().families(), ["sweep"], "{label}");
            assert_eq!(families(&codec, &[1], 0..0), ["flat"], "{label}");
            let expected: &[_] = match (k, lane) {
                (4 | 6, Lane::U8) => &["mend"],
                (..=7, _) => &["sums", "held"],
                (..=11, _) | (..=13, Lane::U8 | Lane::U16) if backend != Backend::Avx2 => {
                    &["sums", "held"]
                }
                (..=11, _) | (..=13, Lane::U16) | (_, Lane::U8) => &["sweep", "held"],
                _ => &["sweep", "deduct", "combine", "clear", "divide", "centre", "write"],
            };
            assert_eq!(families(&codec, &[0, 2, 3, 5][..r], 0..0), expected, "{label}");
        }
    }
    for backend in native() {
        let half_absent = Codec::builder(8, 4).backend(backend).build().unwrap();
        assert_eq!(families(&half_absent, &[0, 2, 3, 5], 0..0), ["sums", "held"], "{backend}");
    }
}

#[test]
fn other_codes_have_the_general_kernel_that_suits_them() {
    for backend in native().chain([Backend::Portable]) {
        let codec = |k, r| Codec::builder(k, r).backend(backend).build().unwrap();
        for (k, r) in [(40, 4), (146, 4), (40, 2)] {
            assert_eq!(codec(k, r).describe().families(), ["clear", "slide", "write"], "{backend}");
        }
        for (k, r) in [(8, 8), (20, 10), (32, 32), (64, 64)] {
            assert_eq!(
                codec(k, r).describe().families(),
                ["read", "cascade", "write"],
                "{backend}"
            );
        }
        assert!(families(&codec(40, 4), &[0, 7, 14, 21], 0..0).contains(&"slide"));
        assert_eq!(families(&codec(8, 8), &[3], 0..0), ["flat"]);
    }
    for backend in native() {
        assert_eq!(
            families(&Codec::builder(8, 8).backend(backend).build().unwrap(), &[3], 9..16),
            ["held"]
        );
    }
}

#[test]
fn format_2_encodes_by_sweeps_or_tallies_and_mends_one_shard_by_a_plain_sum() {
    for backend in native() {
        let codec =
            |k, r| Codec::builder(k, r).format(Format::V2).backend(backend).build().unwrap();
        for (k, r) in [(10, 5), (9, 6), (4, 8), (12, 6), (18, 6), (14, 7), (8, 8)] {
            assert_eq!(codec(k, r).describe().families(), ["sweep"], "{k}+{r} on {backend}");
        }
        for (k, r) in [(20, 6), (24, 8), (20, 9), (20, 10)] {
            assert_eq!(codec(k, r).describe().families(), ["clear", "sweep", "write"], "{k}+{r}");
        }
        assert_eq!(codec(16, 16).describe().families(), ["read", "wrap", "tally"]);
        for lost in [&[1, 5][..], &[0, 2, 3, 5, 8, 9]] {
            assert_eq!(families(&codec(12, 6), lost, 0..0)[0], "sweep");
        }
        assert_eq!(families(&codec(10, 20), &[3], 11..30), ["flat"]);
    }
}

#[test]
fn updates_have_one_kernel_or_are_held_or_else_go_through_a_ribbon() {
    for (backend, prime) in native().flat_map(|it| [5, 11, 13, 17, 19, 23].map(|prime| (it, prime)))
    {
        let family = match prime {
            ..=13 => "update",
            ..=19 if backend != Backend::Avx2 => "held",
            _ => "ribbon",
        };
        let mut builder =
            Builder::accumulating(backend, Layout::new(prime, Lane::U8, 64).unwrap()).unwrap();
        let change = builder.load_difference(1, Some(0)).term();
        (0..4).for_each(|i| builder.store(i, &[change.shifted(3 * i as u32)]));
        assert_eq!(builder.finish().unwrap().describe().families(), [family], "{backend}");
    }
}

#[test]
fn scattered_losses_take_few_dense_products() {
    let codec = Codec::builder(8, 8).format(Format::V2).build().unwrap();
    let mut most = [0; 6];
    for parities in (0..=u8::MAX).filter(|mask| mask.count_ones() <= 5) {
        let lost = parities.count_ones() as usize;
        let present =
            Vec::from_iter((0..8).map(|j| j >= lost).chain((0..8).map(|i| parities >> i & 1 == 1)));
        let steps = codec.plan(&present, &[true; 16]).unwrap().describe().to_string();
        most[lost] = most[lost].max(steps.matches("polynomial").count());
    }
    assert_eq!(most, [0, 0, 0, 1, 2, 2]);
}

#[test]
fn the_scalar_back_end_says_that_it_is_the_reference() {
    let description = Codec::builder(4, 2).backend(Backend::Scalar).build().unwrap().describe();
    assert_eq!(description.families(), ["reference"]);
    assert_eq!(
        description.to_string(),
        "v0, v1 = power sums of 4 inputs\noutput 0 = v0\noutput 1 = v1\n"
    );
}

#[test]
fn every_number_of_parities_has_the_tiles_of_its_cascade() {
    for (backend, r) in native().flat_map(|backend| (5..=250).map(move |r| (backend, r))) {
        assert!(Codec::builder(6, r).backend(backend).build().is_ok());
    }
}
