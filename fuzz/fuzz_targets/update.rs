#![no_main]

libfuzzer_sys::fuzz_target!(|case: ring_check::codec::Update| case.check());
