#!/usr/bin/env bash
# Times ring-codec in Node, with and without SIMD128, beside reed-solomon-simd.
# shellcheck source=ci/common.sh
source "$(dirname "$0")/../ci/common.sh"

modules=()
for simd in +simd128 -simd128; do
  export CROSS_TARGET_DIR=$root/target/systems/wasm$simd
  RUSTFLAGS=-Ctarget-feature=$simd ci/cross.sh wasm build --quiet --locked --release --manifest-path benches/wasm/Cargo.toml
  modules+=("$simd=$CROSS_TARGET_DIR/wasm32-unknown-unknown/release/ring_wasm_bench.wasm")
done
node benches/wasm/race.mjs "${modules[@]}"
