//! Protects a group of packets in the style of `reed-solomon-erasure`, whose calls are in the comments.

use ring_codec::{Codec, Error};

fn main() -> Result<(), Error> {
    // ReedSolomon::new(3, 2)
    let codec = Codec::new(3, 2)?;
    let mut sent =
        vec![vec![0, 1, 2, 3], vec![4, 5, 6, 7], vec![8, 9, 10, 11], vec![0; 4], vec![0; 4]];
    // encode
    codec.encode_shards(&mut sent)?;

    let mut received: Vec<Option<Vec<u8>>> = sent.iter().cloned().map(Some).collect();
    (received[0], received[4]) = (None, None);
    // reconstruct_data
    codec.restore_data(&mut received)?;
    assert_eq!((received[0].as_ref(), received[4].as_ref()), (Some(&sent[0]), None));
    // reconstruct
    codec.restore(&mut received)?;

    let whole: Vec<Vec<u8>> = received.into_iter().flatten().collect();
    // verify
    assert!(codec.verify(&whole)? && whole == sent);
    println!("lost two of five packets, and got them back: {whole:?}");
    Ok(())
}
