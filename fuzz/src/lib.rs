//! What the fuzz targets share. Generated kernels are assembly and give libFuzzer no coverage, so it
//! is told which ones ran, and on which side of each boundary the lengths were.

use std::sync::Once;
use std::sync::atomic::{AtomicBool, AtomicU8, Ordering::Relaxed};

use ring_check::Case;
use ring_check::watch::{Kernel, coverage_report, reached_by};

/// Room for each lane of each instruction set that one CPU can have.
const KERNELS: usize = 3 * 4 * KERNELS_OF_A_LANE;
const KERNELS_OF_A_LANE: usize = 2048;
const BOUNDARIES: usize = 1 << 15;

/// libFuzzer clears these before each case, and keeps the cases that set new ones.
#[cfg_attr(target_os = "linux", unsafe(link_section = "__libfuzzer_extra_counters"))]
#[used]
static FEATURES: [AtomicU8; KERNELS + BOUNDARIES] = [const { AtomicU8::new(0) }; _];

static IS_REACHED: [AtomicBool; KERNELS] = [const { AtomicBool::new(false) }; _];

fn number(kernel: &Kernel) -> usize {
    assert!(kernel.index < KERNELS_OF_A_LANE);
    let set = match kernel.backend {
        "portable" => 0,
        "avx512" => 2,
        _ => 1,
    };
    (4 * set + kernel.lane_bytes.ilog2() as usize) * KERNELS_OF_A_LANE + kernel.index
}

/// Checks the case that these bytes make.
pub fn run<T: Case>(bytes: &[u8]) {
    static REPORT: Once = Once::new();
    for (kernel, class) in reached_by(|| T::check_bytes(bytes)) {
        // SAFETY: the function takes nothing, and uses only statics.
        REPORT.call_once(|| _ = unsafe { libc::atexit(report) });
        IS_REACHED[number(&kernel)].store(true, Relaxed);
        FEATURES[number(&kernel)].store(1, Relaxed);
        // Two letters tell the families apart well enough.
        let family =
            kernel.name.bytes().take(2).fold(0, |hash, letter| 31 * hash + usize::from(letter));
        FEATURES[KERNELS + (family * 433 + class) % BOUNDARIES].store(1, Relaxed);
    }
}

extern "C" fn report() {
    eprint!("{}", coverage_report(|kernel| IS_REACHED[number(kernel)].load(Relaxed)));
}
