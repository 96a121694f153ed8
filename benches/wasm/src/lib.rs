//! 10+4 with 64 KiB shards, as a WebAssembly module for `benches/wasm.sh` to time.

use std::cell::RefCell;

use reed_solomon_simd::{ReedSolomonDecoder, ReedSolomonEncoder};
use ring_codec::Codec;

const SHARD: usize = 64 << 10;
const LOST: [usize; 4] = [0, 2, 5, 7];

/// Does its task once. Given `true`, it starts from spoilt outputs and checks them.
type Task = Box<dyn FnMut(bool)>;

fn data() -> Vec<Vec<u8>> {
    (0..10).map(|j| (0..SHARD).map(|at| (at * (at % 251) / 7 + j) as u8).collect()).collect()
}

/// Encoding is rebuilding all the parity.
fn ours(lost: [usize; 4]) -> Task {
    let (codec, mut whole) = (Codec::new(10, 4).unwrap(), data());
    whole.resize(14, vec![0; SHARD]);
    codec.encode_shards(&mut whole).unwrap();
    let plan =
        codec.plan(&Vec::from_iter((0..14).map(|j| !lost.contains(&j))), &[true; 14]).unwrap();
    let mut shards = whole.clone();
    Box::new(move |is_checked| {
        lost.iter().filter(|_| is_checked).for_each(|&j| shards[j].fill(0xFF));
        plan.reconstruct(&mut shards).unwrap();
        assert!(!is_checked || shards == whole);
    })
}

fn theirs() -> [Task; 2] {
    let (data, mut encoder) = (data(), ReedSolomonEncoder::new(10, 4, SHARD).unwrap());
    let (parity, mut decoder) = (
        reed_solomon_simd::encode(10, 4, &data).unwrap(),
        ReedSolomonDecoder::new(10, 4, SHARD).unwrap(),
    );
    let (original, recovery) = (data.clone(), parity.clone());
    let encode = move |is_checked: bool| {
        original.iter().for_each(|shard| encoder.add_original_shard(shard).unwrap());
        let result = encoder.encode().unwrap();
        assert!(!is_checked || result.recovery_iter().eq(&recovery));
    };
    let rebuild = move |is_checked: bool| {
        (0..10)
            .filter(|j| !LOST.contains(j))
            .for_each(|j| decoder.add_original_shard(j, &data[j]).unwrap());
        (0..4).for_each(|i| decoder.add_recovery_shard(i, &parity[i]).unwrap());
        let result = decoder.decode().unwrap();
        assert!(!is_checked || LOST.iter().all(|&j| result.restored_original(j) == Some(&data[j])));
    };
    [Box::new(encode), Box::new(rebuild)]
}

thread_local! {
    static TASKS: RefCell<Vec<Task>> =
        RefCell::new([ours([10, 11, 12, 13]), ours(LOST)].into_iter().chain(theirs()).collect());
}

/// Tasks 0 and 1 are our encoding and rebuilding, and 2 and 3 are those of `reed-solomon-simd`.
#[unsafe(no_mangle)]
pub extern "C" fn run(task: usize, is_checked: bool) {
    TASKS.with_borrow_mut(|tasks| tasks[task](is_checked));
}
