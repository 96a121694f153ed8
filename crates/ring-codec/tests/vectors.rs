//! Stored bytes, against digests that the model in `ci/models` agrees with.

use ring_codec::{Backend, Builder, Codec};
use ring_core::{Format, Lane, Layout, Parameters, reference};
use sha2::{Digest, Sha256};

fn split_mix_64(mut state: u64) -> impl Iterator<Item = u8> {
    std::iter::repeat_with(move || {
        state = state.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let z = (state ^ (state >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        (z ^ (z >> 31)).to_le_bytes()
    })
    .flatten()
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

#[test]
fn every_vector_on_the_reference_and_every_back_end() {
    let files = [
        (Format::V1, include_str!("fixtures/vectors.tsv")),
        (Format::V2, include_str!("fixtures/vectors-v2.tsv")),
    ];
    let rows =
        files.iter().flat_map(|&(format, file)| file.lines().skip(1).map(move |row| (format, row)));
    assert_eq!(rows.clone().count(), 53 + 16);
    for (format, row) in rows {
        let fields: Vec<_> = row.split('\t').collect();
        let [k, r, prime, bits, packet, len, seed] =
            std::array::from_fn(|n| fields[n].parse::<usize>().unwrap());
        let layout = Layout::new(prime, Lane::from_bits(bits as u32).unwrap(), packet).unwrap();
        let code = Parameters::with_format_and_layout(k, r, format, layout).unwrap();
        let stream: Vec<u8> = split_mix_64(seed as u64).take(k * len).collect();
        let data: Vec<_> = stream.chunks(len).collect();

        let expected = reference::encode(&code, &data).unwrap();
        assert!(hex(&expected.concat()).starts_with(fields[7]), "{row}");
        assert_eq!(hex(&Sha256::digest(expected.concat())), fields[8], "{row}");

        let whole: Vec<Vec<u8>> =
            data.iter().map(|shard| shard.to_vec()).chain(expected.clone()).collect();
        let present: Vec<bool> = (0..k + r).map(|j| j >= r).collect();
        let left: Vec<_> =
            whole.iter().zip(&present).map(|(shard, is)| is.then_some(shard)).collect();
        assert_eq!(reference::reconstruct(&code, &left).unwrap(), whole, "{row}");
        for backend in Backend::available() {
            let codec = Builder::from(code).backend(backend).build().unwrap();
            let mut shards = whole.clone();
            shards[k..].iter_mut().for_each(|shard| shard.fill(0xFF));
            codec.encode(&data, &mut shards[k..]).unwrap();
            assert_eq!(shards[k..], expected, "{} on {row}", codec.backend());
            shards[..r].iter_mut().for_each(|shard| shard.fill(0xFF));
            codec.reconstruct(&mut shards, &present).unwrap();
            assert_eq!(shards, whole, "{} on {row}", codec.backend());
        }
    }
    for backend in Backend::ALL {
        let outcome = if backend.is_available() { "ran" } else { "skipped, this CPU lacks it" };
        println!("back end {backend}: {outcome}");
    }
}

/// `ci/` says what each emulated CPU should have, so that a silent fallback fails.
#[test]
fn dispatch_picks_the_best_back_end_and_refuses_absent_ones() {
    let available: Vec<_> = Backend::available().map(Backend::name).collect();
    if let Ok(expected) = std::env::var("RING_EXPECT_BACKENDS") {
        assert_eq!(available.join(","), expected);
    }
    assert_eq!(Some(&Codec::new(10, 4).unwrap().backend().name()), available.last());
    for &backend in Backend::ALL {
        let refusal = ring_simd::Error::UnavailableBackend { backend }.into();
        let expected = if backend.is_available() { Ok(backend) } else { Err(refusal) };
        assert_eq!(
            Codec::builder(4, 2).backend(backend).build().map(|codec| codec.backend()),
            expected
        );
        assert_eq!(backend.name().parse(), Ok(backend));
    }
}

#[test]
fn the_stored_form_of_split() {
    let stored = include_bytes!("fixtures/split-v1.bin");
    let codec = Codec::new(3, 2).unwrap();
    assert_eq!(stored[..21], *b"ringcodec\0\0\0\0\x0b\0\0\0\0\0\0\0");
    assert_eq!(codec.split(b"ringcodec\0\0").unwrap().concat(), stored);
    let left: Vec<_> =
        stored.chunks(7).enumerate().map(|(j, shard)| (j >= 2).then_some(shard)).collect();
    assert_eq!(codec.join(&left).unwrap(), b"ringcodec\0\0");
}
