#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| ring_fuzz::run::<ring_check::fec::Link>(bytes));
