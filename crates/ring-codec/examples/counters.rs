//! Parity that follows arithmetic, which no Reed-Solomon code over GF(2⁸) can offer.
//!
//! With 32-bit lanes the code is linear over `u32`: the parity of two arrays of counters adds up to
//! the parity of their sum. So a store can merge counters without encoding them again. It holds
//! for whole columns only, since any bytes after the last column use GF(2⁸).

use ring_codec::{Codec, Error, Lane};

type Shards = Vec<Vec<u32>>;

fn parity(codec: &Codec, counters: &Shards) -> Result<Shards, Error> {
    let to_bytes = |shard: &Vec<u32>| shard.iter().flat_map(|n| n.to_le_bytes()).collect();
    let data: Vec<Vec<u8>> = counters.iter().map(to_bytes).collect();
    let mut parity = vec![vec![0; data[0].len()]; codec.parity_shards()];
    codec.encode(&data, &mut parity)?;
    let to_counters =
        |shard: &Vec<u8>| shard.as_chunks().0.iter().map(|&n| u32::from_le_bytes(n)).collect();
    Ok(parity.iter().map(to_counters).collect())
}

fn add(a: &Shards, b: &Shards) -> Shards {
    a.iter()
        .zip(b)
        .map(|(a, b)| a.iter().zip(b).map(|(a, b)| a.wrapping_add(*b)).collect())
        .collect()
}

fn main() -> Result<(), Error> {
    let codec = Codec::builder(4, 2).lane(Lane::U32).build()?;
    let per_shard = 250 * codec.parameters().layout().column_bytes() as u32 / 4;
    let counters = |scale: u32| {
        (1..=4).map(|j| (0..per_shard).map(|n| scale.wrapping_mul(n + j)).collect()).collect()
    };
    let (monday, tuesday): (Shards, Shards) = (counters(7_000_003), counters(40_503));

    let merged = add(&parity(&codec, &monday)?, &parity(&codec, &tuesday)?);
    assert_eq!(merged, parity(&codec, &add(&monday, &tuesday))?);
    println!(
        "the parities of two days add up to the parity of their {} summed counters",
        4 * per_shard
    );
    Ok(())
}
