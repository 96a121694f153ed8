#!/usr/bin/env bash
# Checks that the public Rust API still has all that a release had.
# usage: ci/semver.sh [COMMIT]    The default is the last release.
# shellcheck source=ci/common.sh
source "$(dirname "$0")/common.sh"
need_tool cargo-semver-checks 0.51.0
make_work_folder

release=${1:-aee01ca}
step "the public API against $release"
git archive "$release" | tar -x -C "$work"
# The version number does not move, so it is told that additions are all that is allowed.
cargo semver-checks --baseline-root "$work" --release-type minor --all-features \
  -p ring-core -p ring-simd -p ring-codec -p ring-file -p ring-net
