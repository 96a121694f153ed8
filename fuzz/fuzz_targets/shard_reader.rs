#![no_main]

libfuzzer_sys::fuzz_target!(|case: ring_check::shard_files::Forgery| case.check());
