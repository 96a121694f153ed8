#!/usr/bin/env bash
# Fuzzes under AddressSanitizer, on stable Rust.
# usage: ci/fuzz.sh [SECONDS_EACH [TARGET...]]    The default is every target for 60 seconds.
# FUZZ_SEED fixes the cases, which are otherwise new each time.
# shellcheck source=ci/common.sh
source "$(dirname "$0")/common.sh"
need_tool cargo-fuzz 0.13.2

seconds=${1:-60}
targets=("${@:2}")
((${#targets[@]})) || mapfile -t targets < <(cargo fuzz list)
# Sanitizers are an unstable flag. Light optimisation and less tracing keep the kernels' build short.
export RUSTC_BOOTSTRAP=1 CARGO_PROFILE_RELEASE_OPT_LEVEL=1
options=(--codegen-units 16 --no-trace-compares)
cargo fuzz build "${options[@]}"
for target in "${targets[@]}"; do
  step "fuzzing $target for $seconds s"
  log=fuzz/target/$target.log
  cargo fuzz run "${options[@]}" "$target" -- -seed="${FUZZ_SEED:-0}" -max_total_time="$seconds" -max_len=600 -len_control=0 -timeout=300 >"$log" 2>&1 ||
    fail "$(tail -n 80 "$log")"
  grep -E '^#[0-9]+\s+DONE' "$log"
done
