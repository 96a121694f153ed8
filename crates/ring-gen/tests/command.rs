//! The command that prints kernels.

use std::io::Read;
use std::process::{Command, Stdio};

#[test]
fn a_reader_may_stop_early() {
    // The sweeps are far longer than what a pipe holds.
    let mut child = Command::new(env!("CARGO_BIN_EXE_ring-gen"))
        .args(["avx2", "8", "sweep"])
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut start = [0; 8];
    child.stdout.take().unwrap().read_exact(&mut start).unwrap();
    assert_eq!(&start, b"// sweep");
    assert!(child.wait().unwrap().success());
}
