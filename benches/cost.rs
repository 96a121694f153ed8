//! The dependent of `cost.sh`. Prints GB/s for encoding 10+4, and for rebuilding one and four shards.

use std::time::Instant;

const LEN: usize = 64 << 10;

fn speed(mut work: impl FnMut()) -> f64 {
    let seconds = (0..200).map(|_| {
        let start = Instant::now();
        work();
        start.elapsed().as_secs_f64()
    });
    (10 * LEN) as f64 / 1e9 / seconds.fold(f64::INFINITY, f64::min)
}

fn main() -> Result<(), ring_codec::Error> {
    let codec = ring_codec::Codec::new(10, 4)?;
    let mut shards: Vec<Vec<u8>> =
        (0..14).map(|j| (0..LEN).map(|at| (at * (j + 1) % 251) as u8).collect()).collect();
    let (data, parity) = shards.split_at_mut(10);
    print!("{}", speed(|| codec.encode(data, parity).unwrap()));
    let whole = shards.clone();
    for lost in [&[5][..], &[0, 2, 5, 7]] {
        let present: Vec<bool> = (0..14).map(|j| !lost.contains(&j)).collect();
        lost.iter().for_each(|&j| shards[j].fill(0));
        print!(" {}", speed(|| codec.reconstruct(&mut shards, &present).unwrap()));
        assert!(shards == whole);
    }
    Ok(())
}
