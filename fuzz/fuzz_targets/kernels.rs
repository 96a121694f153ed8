#![no_main]

libfuzzer_sys::fuzz_target!(|case: ring_check::kernels::Kernels| case.check());
