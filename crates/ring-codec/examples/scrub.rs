//! Overwrites one block in place, then finds and mends silent corruption without any checksum.

use ring_codec::{Codec, Error};

fn main() -> Result<(), Error> {
    let codec = Codec::new(10, 4)?;
    let mut shards = codec.split(&vec![42; 1_000_000])?;

    let block = codec.block_bytes();
    let (data, parity) = shards.split_at_mut(10);
    let (old, new) = (&mut data[6][3 * block..4 * block], vec![43; block]);
    codec.update_range(6, 3 * block, old, &new, parity)?;
    old.copy_from_slice(&new);
    assert!(codec.verify(&shards)?);

    let good = shards.clone();
    shards[1][50_000] ^= 0x10;
    shards[12][49_000..52_000].fill(0x55);
    for damage in codec.correct(&mut shards)? {
        println!("mended shard {} in bytes {:?}", damage.shard, damage.range);
    }
    assert_eq!(shards, good);
    Ok(())
}
