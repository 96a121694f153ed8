//! What format 2 adds: its primes, its text, and the generator form beyond four parities.

use fastrand::Rng;
use ring_check::{assert_rebuilds, codecs, random_set};
use ring_codec::{Backend, Builder, Codec, Form, Format, Lane, ParameterError, Parameters};

fn code(k: usize, r: usize) -> Parameters {
    Parameters::with_format(k, r, Format::V2).unwrap()
}

#[test]
fn each_code_takes_the_first_prime_that_allows_it() {
    let primes = [
        (3, 5, 5),
        (10, 5, 11),
        (9, 6, 11),
        (4, 8, 11),
        (12, 6, 19),
        (14, 7, 19),
        (8, 8, 19),
        (20, 6, 29),
        (10, 10, 29),
        (24, 8, 37),
        (20, 10, 47),
        (10, 20, 47),
        (16, 16, 53),
        (1, 53, 53),
    ];
    for (k, r, prime) in primes {
        assert_eq!((code(k, r).layout().prime(), code(k, r).form()), (prime, Form::Generator));
    }
    for (k, r) in [(10, 4), (200, 3), (18, 17), (54, 5), (2, 54), (128, 128)] {
        let old = Parameters::new(k, r).unwrap();
        assert_eq!((code(k, r).layout(), code(k, r).form()), (old.layout(), old.form()));
    }
    assert_eq!(Codec::new(12, 6).unwrap().parameters().form(), Form::ParityCheck);
    let refusal = ParameterError::PrimeNotProved { prime: 23, least: 19 };
    assert_eq!(
        Codec::builder(12, 6).format(Format::V2).prime(23).build().err(),
        Some(refusal.into())
    );
}

#[test]
fn the_text_and_the_builder_carry_everything() {
    let chosen = Codec::builder(7, 6).format(Format::V2).prime(29).lane(Lane::U32).packet_bytes(20);
    let texts = [
        (chosen.build().unwrap().parameters(), "ring2:7+6:p29:u32:20"),
        (code(10, 4), "ring2:10+4:p11:u8:64"),
        (Parameters::new(12, 6).unwrap(), "ring1:12+6:p19:u8:64"),
    ];
    for (code, text) in texts {
        assert_eq!((code.to_string().as_str(), format!("{text}\n").parse()), (text, Ok(code)));
        assert_eq!(Builder::from(code).build().unwrap().parameters(), code);
        for (at, stranger) in
            (0..=text.len()).flat_map(|at| ["é", "-", ":", "+"].map(|it| (at, it)))
        {
            assert!(
                format!("{}{stranger}{}", &text[..at], &text[at..]).parse::<Parameters>().is_err()
            );
        }
    }
    let causes = [
        ("", "format"),
        ("ring3:x", "format 3 is unknown"),
        ("ring2:12+6", "prime"),
        ("ring2:0+6:p19:u8:64", "0+6"),
        ("ring2:12+6:p19:u7:64", "got 7"),
        ("ring2:12+6:p19:u8:99999999999", "packet"),
    ];
    for (text, cause) in causes {
        let message = text.parse::<Parameters>().unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn every_worst_pattern_of_the_small_codes_and_some_of_the_large() {
    let rng = &mut Rng::with_seed(26);
    let large = [(12, 6), (18, 6), (14, 7), (19, 5), (8, 8), (24, 8), (10, 20), (16, 16), (3, 53)];
    for (k, r) in [(5, 5), (6, 6), (4, 8), (7, 7), (10, 5)].into_iter().chain(large) {
        let (code, n) = (code(k, r), k + r);
        let patterns: Vec<Vec<bool>> = if n <= 12 {
            let masks = (0..1u32 << n).filter(|mask| mask.count_ones() as usize == k);
            masks.map(|mask| (0..n).map(|j| mask >> j & 1 == 1).collect()).collect()
        } else {
            let pattern = |sample: usize| {
                let mut present: Vec<bool> = (0..n).map(|j| j >= r - sample % 3).collect();
                rng.shuffle(&mut present);
                present
            };
            (0..600 / n).map(pattern).collect()
        };
        let whole = random_set(
            &code,
            rng,
            code.layout().block_bytes() + 2 * code.layout().column_bytes() - 1,
        );
        for codec in codecs(code).filter(|codec| codec.backend() != Backend::Scalar || n <= 10) {
            let mut parity = vec![vec![0xFF; whole[0].len()]; r];
            codec.encode(&whole[..k], &mut parity).unwrap();
            assert!(parity == whole[k..], "{code} on {}", codec.backend());
            patterns.iter().for_each(|present| assert_rebuilds(&codec, &whole, present));
        }
    }
}

#[test]
fn evenly_spaced_parities_are_the_ones_to_read() {
    let codec = Builder::from(code(8, 8)).build().unwrap();
    let parities = |lost: &[usize]| {
        let present: Vec<bool> = (0..16).map(|j| !lost.contains(&j)).collect();
        let reads = codec.shards_to_read(&present, &[true; 16]).unwrap();
        assert_eq!(
            (reads.len(), codec.plan(&present, &[true; 16]).unwrap().reads()),
            (8, &reads[..])
        );
        Vec::from_iter(reads.into_iter().filter_map(|j| j.checked_sub(8)))
    };
    assert_eq!(parities(&[3]), [0]);
    assert_eq!(parities(&[0, 1, 2, 10]), [3, 4, 5]);
    assert_eq!(parities(&[0, 1, 2, 3, 10, 12]), [1, 3, 5, 7]);
}

#[test]
fn parity_can_be_added_later_from_the_data_alone() {
    let rng = &mut Rng::with_seed(27);
    let builder = |r| Codec::builder(12, r).format(Format::V2).prime(19).build().unwrap();
    let whole = random_set(&builder(7).parameters(), rng, 1500);
    let mut early = vec![vec![0; 1500]; 3];
    builder(3).encode(&whole[..12], &mut early).unwrap();
    assert_eq!(early, whole[12..15]);

    let mut shards = whole.clone();
    shards[15..].iter_mut().for_each(|shard| shard.fill(0));
    builder(7).reconstruct(&mut shards, &Vec::from_iter((0..19).map(|j| j < 15))).unwrap();
    assert_eq!(shards, whole);
}
