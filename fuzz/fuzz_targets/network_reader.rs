#![no_main]

libfuzzer_sys::fuzz_target!(|case: ring_check::network::Text| case.check());
