//! Bad arguments give typed errors and leave the buffers alone.

use ring_codec::{Backend, Codec, Error, KernelError, Lane, Layout, ParameterError};
use ring_simd::{Buffer, Builder};

#[test]
fn bad_parameters() {
    let refusal = |builder: ring_codec::Builder| match builder.build() {
        Err(Error::Parameters(error)) => error,
        other => panic!("{other:?}"),
    };
    for (data, parity) in [(0, 1), (1, 0), (200, 57), (usize::MAX, 1), (usize::MAX, usize::MAX)] {
        assert_eq!(
            refusal(Codec::builder(data, parity)),
            ParameterError::CodeSize { data, parity }
        );
    }
    assert_eq!(refusal(Codec::builder(4, 2).prime(9)), ParameterError::NotAnOddPrime { prime: 9 });
    assert_eq!(
        refusal(Codec::builder(10, 4).prime(7)),
        ParameterError::PrimeTooSmall { prime: 7, min: 10 }
    );
    assert_eq!(
        refusal(Codec::builder(8, 8).prime(13)),
        ParameterError::PrimeTooSmall { prime: 13, min: 16 }
    );
    assert_eq!(
        refusal(Codec::builder(10, 4).prime(31)),
        ParameterError::PrimeExcluded { prime: 31 }
    );
    let error = ParameterError::PacketSize { packet: 6, lane: 4, max: Layout::MAX_PACKET };
    assert_eq!(refusal(Codec::builder(4, 2).lane(Lane::U32).packet_bytes(6)), error);
    assert_eq!("sse".parse::<Backend>(), Err(KernelError::UnknownBackend { name: "sse".into() }));
}

#[test]
fn bad_shards_stay_untouched() {
    let codec = Codec::new(3, 2).unwrap();
    let original: Vec<Vec<u8>> = (1..=5).map(|n| vec![n; if n == 5 { 299 } else { 300 }]).collect();
    let mut shards = original.clone();
    let short = Err(Error::ShardLength { index: 4, expected: 300, actual: 299 });
    let count = |expected, actual| Err(Error::ShardCount { expected, actual });

    let (data, parity) = shards.split_at_mut(3);
    assert_eq!(codec.encode(data, parity), short);
    assert_eq!(codec.encode(&data[..2], parity), count(3, 2));
    assert_eq!(codec.encode(data, &mut parity[..1]), count(2, 1));
    assert_eq!(codec.update(0, &data[0], &data[1], parity), short);
    assert_eq!(codec.add_shard(3, &data[0], parity), Err(Error::ShardIndex { index: 3, count: 3 }));
    assert_eq!(codec.add_shard(0, &data[0], &mut parity[..1]), count(2, 1));

    let one_lost = [false, true, true, true, true];
    assert_eq!(codec.reconstruct(&mut shards, &one_lost), short);
    assert_eq!(codec.reconstruct(&mut shards[..4], &one_lost), count(5, 4));
    assert_eq!(
        codec.reconstruct(&mut shards, &[true; 6]),
        Err(Error::FlagCount { expected: 5, actual: 6 })
    );
    let too_few = Err(Error::TooFewShards { needed: 3, present: 2 });
    assert_eq!(codec.reconstruct(&mut shards, &[false, true, false, true, false]), too_few);
    assert_eq!(
        codec.plan(&[false, false, true, true, true], &[true; 5]).unwrap().reconstruct(&mut shards),
        short
    );
    assert_eq!(codec.verify(&shards).map(drop), short);
    assert_eq!(codec.correct(&mut shards).map(drop), short);
    assert_eq!(shards, original);
}

#[test]
fn a_shard_of_another_length_is_named_whether_or_not_it_is_read() {
    let codec = Codec::new(2, 3).unwrap();
    for (lost, odd) in (0..32u32).flat_map(|lost| (0..5).map(move |odd| (lost, odd))) {
        if lost.count_ones() > 3 {
            continue;
        }
        let present = Vec::from_iter((0..5).map(|j| lost >> j & 1 == 0));
        let original = Vec::from_iter((0..5).map(|j| vec![j as u8; 300 - usize::from(j == odd)]));
        let error = match odd {
            0 => Error::ShardLength { index: 1, expected: 299, actual: 300 },
            index => Error::ShardLength { index, expected: 300, actual: 299 },
        };
        let mut shards = original.clone();
        assert_eq!(codec.reconstruct(&mut shards, &present), Err(error), "{present:?}");
        assert_eq!(shards, original);
    }
}

#[test]
fn updates_take_only_whole_blocks_or_the_end() {
    let (codec, mut parity) = (Codec::new(3, 2).unwrap(), [[7; 300]; 2]);
    for (offset, len) in
        [(1, 128), (0, 127), (256, 40), (256, 128), (384, 0), (usize::MAX - 127, 128)]
    {
        let result = codec.update_range(0, offset, &vec![1; len], &vec![2; len], &mut parity);
        assert_eq!(result, Err(Error::Range { offset, len, block: 128, shard_len: 300 }));
    }
    let unequal = Err(Error::ShardLength { index: 1, expected: 128, actual: 256 });
    assert_eq!(codec.update_range(1, 0, &[1; 128], &[2; 256], &mut parity), unequal);
    assert_eq!(parity, [[7; 300]; 2]);
}

#[test]
fn empty_shards_are_fine() {
    let (codec, mut shards) = (Codec::new(3, 2).unwrap(), [[0u8; 0]; 5]);
    assert_eq!(codec.encode(&[[0; 0]; 3], &mut shards[3..]), Ok(()));
    assert_eq!(codec.reconstruct(&mut shards, &[false, true, true, false, true]), Ok(()));
    assert_eq!(codec.verify(&shards), Ok(true));
    assert_eq!(codec.correct(&mut shards), Ok(Vec::new()));
}

#[test]
fn join_keeps_exact_lengths_and_refuses_what_it_cannot_know() {
    let codec = Codec::new(10, 4).unwrap();
    for bytes in [&b""[..], b"abc", b"zeros at the end\0\0\0", &[0; 1000]] {
        let mut shards: Vec<_> = codec.split(bytes).unwrap().into_iter().map(Some).collect();
        shards[6..10].fill(None);
        assert_eq!(codec.join(&shards).unwrap(), bytes);
        shards[0] = None;
        assert_eq!(codec.join(&shards), Err(Error::TooFewShards { needed: 10, present: 9 }));
    }
    assert_eq!(codec.join(&[Some([0xFF; 4]); 14]), Err(Error::NotSplit { shard_len: 4 }));
    assert_eq!(codec.join(&[Some([0; 0]); 14]), Err(Error::NotSplit { shard_len: 0 }));
}

#[test]
fn kernel_programs_check_their_steps_and_buffers() {
    let new = || Builder::new(Backend::best(), Layout::new(5, Lane::U8, 64).unwrap()).unwrap();
    let refusal = |step: fn(&mut Builder)| {
        let mut builder = new();
        step(&mut builder);
        builder.finish().unwrap_err()
    };
    assert_eq!(refusal(|b| _ = b.load(256)), KernelError::BufferIndex { index: 256 });
    assert_eq!(
        refusal(|b| b.last_bytes(vec![1])),
        KernelError::CoefficientCount { expected: 0, actual: 1 }
    );
    assert_eq!(
        refusal(|b| (0..300_000).for_each(|_| _ = b.load(0))),
        KernelError::TooManyRegisters
    );
    let zero_divisor = |builder: &mut Builder| {
        let register = builder.load(0);
        builder.divide(register, &[register.term()], 1, 6);
    };
    assert_eq!(refusal(zero_divisor), KernelError::DivisionByZero);

    let (copy, mut output) = (new().finish_as_sum(0, 1).unwrap(), [9; 6]);
    let mut run = |input: &[u8]| copy.run([Buffer::Input(input), Buffer::Output(&mut output)]);
    assert_eq!(run(&[1; 6]), Err(KernelError::PartialColumn { len: 6, unit: 4 }));
    assert_eq!(run(&[1; 4]), Err(KernelError::BufferLength { expected: 4, actual: 6 }));
    assert_eq!(copy.run([]), Err(KernelError::InputCount { expected: 1, actual: 0 }));
    assert_eq!(
        copy.run([Buffer::Input(&[])]),
        Err(KernelError::OutputCount { expected: 1, actual: 0 })
    );
    assert_eq!(output, [9; 6]);
}

#[test]
fn a_page_is_refused_unless_blocks_divide_it() {
    let (mut pages, all) = (vec![[0; 4096]; 16], [true; 16]);
    let present: Vec<bool> = (0..16).map(|j| j > 1).collect();
    let codec = Codec::new(12, 4).unwrap();
    assert_eq!(
        codec.reconstruct_range(&mut pages, &present, &all, 4096, 1 << 20).unwrap_err().to_string(),
        "bytes 4096..8192 of the shards are not the window that this call needs; use 3840..8448"
    );
    for (start, end, shard_len) in [(2, 1, 9), (0, 10, 9), (usize::MAX, usize::MAX, 0)] {
        let error = Error::OutsideShard { range: start..end, shard_len };
        assert_eq!(codec.range_to_read(start..end, shard_len), Err(error));
    }
    let outside = codec.verify_range(&pages, usize::MAX - 1, usize::MAX);
    assert!(matches!(outside, Err(Error::OutsideShard { .. })));
    assert!(codec.range_to_read(usize::MAX - 99..usize::MAX - 98, usize::MAX).is_ok());

    let prime = |builder: ring_codec::Builder| {
        builder.page_bytes(4096).build().map(|codec| codec.parameters().layout().prime())
    };
    let primes =
        [(2, 1), (3, 4), (6, 3), (17, 4), (8, 8)].map(|(k, r)| prime(Codec::builder(k, r)));
    assert_eq!(primes, [3, 5, 17, 17, 17].map(Ok));
    assert_eq!(prime(Codec::builder(20, 4).packet_bytes(16)), Ok(257));
    for builder in [Codec::builder(18, 2), Codec::builder(6, 3).prime(7)] {
        assert_eq!(prime(builder), Err(Error::Page { page: 4096 }));
    }
    assert_eq!(Codec::builder(4, 2).page_bytes(0).build().err(), Some(Error::Page { page: 0 }));
}
