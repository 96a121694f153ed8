#!/usr/bin/env bash
# Fuzzes on one core, from the cases in fuzz/cases. A failing case is added there.
# usage: ci/fuzz.sh [SECONDS_EACH [TARGET...]]    The default is every target for 60 seconds.
#   FUZZ_SEED=N             fixes the mutations, which are otherwise new each time
#   FUZZ_SANITIZER=address  adds AddressSanitizer, at about half the speed
# shellcheck source=ci/common.sh
source "$(dirname "$0")/common.sh"
need_tool cargo-fuzz 0.13.2
need_packages xxd
make_work_folder

seconds=${1:-60} targets=("${@:2}")
cd fuzz
((${#targets[@]})) || mapfile -t targets < <(cargo fuzz list)
export RUSTC_WRAPPER=$root/ci/fuzz-rustc.sh RUSTFLAGS=-Cdebuginfo=0 CXXFLAGS=-g0
# Hashes and sizes steer the cases, so tracing comparisons would only cost time.
build=(cargo fuzz build --sanitizer "${FUZZ_SANITIZER:-none}" --codegen-units 16 --no-trace-compares)
if ((${#targets[@]} == 1)); then "${build[@]}" "${targets[0]}"; else "${build[@]}"; fi
programs=target/$(rustc --print host-tuple)/release

# shellcheck disable=SC2154 # common.sh sets `work`
for target in "${targets[@]}"; do
  step "fuzzing $target for $seconds s"
  [[ -x $programs/$target ]] || fail "there is no target $target"
  mkdir -p "$work/$target" "corpus/$target"
  count=0
  while read -r digits; do
    count=$((count + 1))
    xxd -r -p <<<"$digits" >"$work/$target/$count"
  done <"cases/$target.hex"
  # A fixed seed repeats a run only if what earlier runs found is left out.
  folders=("$work/$target")
  [[ -n ${FUZZ_SEED:-} ]] || folders=("corpus/$target" "${folders[@]}")
  started=$SECONDS
  # libFuzzer's own report of a slow case can deadlock in malloc.
  status=0
  timeout --foreground -s KILL $((seconds + 300)) "$programs/$target" "${folders[@]}" \
    -seed="${FUZZ_SEED:-0}" -max_total_time="$seconds" -timeout=10 -max_len=200 \
    -print_final_stats=1 -exact_artifact_path="$work/failure" 2>"$work/log" || status=$?
  if ((status)); then
    [[ $status != 137 && -e $work/failure ]] || fail "$target ended without saving a case: $(tail -n 8 "$work/log")"
    digits=$(xxd -p "$work/failure" | tr -d '\n')
    grep -qx "$digits" "cases/$target.hex" || echo "$digits" >>"cases/$target.hex"
    # A crash in a kernel leaves no message, so the case runs again and names each call first.
    sed -n '/panicked at/,/^note: run with\|^stack backtrace\|^==[0-9]*==/p' "$work/log" | grep . ||
      { RING_TRACE=1 "$programs/$target" -timeout=10 "$work/failure" 2>&1 || true; } |
      awk '/^call: / { last = "" } !seen[$0]++ || !/^  / { last = last $0 "\n" } /^call: / { delete seen } END { printf "%s", last }'
    fail "$target failed after $((SECONDS - started)) s, and its case is saved in fuzz/cases/$target.hex. To replay it:
  cargo run -p ring-check -- $target '$digits'"
  fi
  # Only the target `kernels` is meant to reach them all, and only in a long run.
  if [[ $target != kernels ]] || ((seconds < 60)); then sed -i '/^  not reached/d' "$work/log"; fi
  awk '/^stat::number_of_executed_units/ { cases = $2 } /^stat::average_exec_per_sec/ { rate = $2 }
    /^stat::slowest_unit_time_sec/ { slowest = $2 } /^[a-z0-9]+: (reached|skipped)|^  not reached/ { report = report $0 "\n" }
    END { printf "%d cases, %d a second, and the slowest took under %d s\n%s", cases, rate, slowest + 1, report }' "$work/log"
done
