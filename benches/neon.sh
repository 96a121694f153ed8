#!/usr/bin/env bash
# Estimates the cycles that the NEON kernels and ISA-L's take on two Arm cores. Nothing is timed.
# shellcheck source=ci/common.sh
source "$(dirname "$0")/../ci/common.sh"
need_packages llvm-22 python3
make_work_folder

ci/cross.sh aarch64 build --quiet --release -p ring-capi
manifest=$(cargo metadata --format-version 1 --all-features | grep -oP '[^"]*erasure-isa-l-sys-[^"/]*(?=/Cargo.toml)' | sort -u)
isa_l=$manifest/vendor/isa-l
aarch64-linux-gnu-gcc -O2 -static -Wall -Werror -I crates/ring-capi/include -I "$isa_l/erasure_code" benches/neon/job.c \
  "$isa_l"/erasure_code/aarch64/gf_{2,4}vect_{dot_prod,mad}_neon.S \
  "${CROSS_TARGET_DIR:-target/cross}/aarch64-unknown-linux-gnu/release/libringcodec.a" -o "$work/job" 2>&1 |
  { grep -vE 'in function|statically linked' || true; }
python3 benches/neon/estimate.py "$work/job"
