//! The Rust side of `benches/python.py`. For each line that names a call, it prints that call's seconds.

use std::error::Error;
use std::time::Duration;

use ring_bench::{Cpu, time};
use ring_codec::Codec;

fn main() -> Result<(), Box<dyn Error>> {
    let codec = Codec::new(10, 4)?;
    // They lie like the rows of one array.
    let mut memory = ring_codec::Aligned::try_zeroed(14 << 16)?;
    memory.iter_mut().enumerate().for_each(|(at, byte)| *byte = (at * at / 7) as u8);
    let mut shards: Vec<_> = memory.chunks_mut(1 << 16).collect();
    codec.encode_shards(&mut shards)?;
    let present: Vec<bool> = (0..14).map(|j| ![0, 2, 5, 7].contains(&j)).collect();
    println!("{}", Cpu::detect().name);
    for call in std::io::stdin().lines() {
        let is_encode = call? == "encode";
        let seconds = time(Duration::from_millis(5), || match is_encode {
            true => codec.encode_shards(&mut shards).unwrap(),
            false => codec.reconstruct(&mut shards, &present).unwrap(),
        });
        assert!(codec.verify(&shards)?);
        println!("{seconds}");
    }
    Ok(())
}
