#!/usr/bin/env bash
# The tests on this CPU: all of them with overflow and pointer checks, then an optimised build.
# shellcheck source=ci/common.sh
source "$(dirname "$0")/common.sh"
need_packages strace

step "tests"
cargo test --workspace

step "examples"
for example in counters packets repair scrub store; do
  "target/debug/examples/$example"
done

step "optimised build"
cargo test --locked --release --no-default-features -p ring-check -p ring-codec \
  --test vectors --test patterns --test differential --test specialised \
  --test guard_pages --test large --test allocation --test stack -- --show-output |
  grep -E '^(back end|stack|test result|error|failures)|FAILED|panicked'
