#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| ring_fuzz::run::<ring_check::shard_damage::Damage>(
    bytes
));
