#!/usr/bin/env bash
# Times the Python module beside the Rust library, zfec and pyeclib.
# shellcheck source=ci/common.sh
source "$(dirname "$0")/../ci/common.sh"
make_work_folder

python3 -m venv "$work"
CARGO_TARGET_DIR=$root/target/wheel "$work/bin/pip" install --quiet --disable-pip-version-check \
  ./crates/ring-py numpy pyeclib==1.8.0 zfec==1.6.0.0
cargo build --quiet --release -p ring-benches --example timer
# Otherwise calls that return new bytes would mostly time glibc giving pages back and asking again.
export MALLOC_MMAP_THRESHOLD_=$((32 << 20)) MALLOC_TRIM_THRESHOLD_=$((256 << 20))
"$work/bin/python" benches/python.py target/release/examples/timer
