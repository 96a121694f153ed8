#!/usr/bin/env bash
# Races the working tree against a commit, interleaved in one process. `--help` lists the options.
# usage: benches/commit.sh COMMIT [OPTION...]
# shellcheck source=ci/common.sh
source "$(dirname "$0")/../ci/common.sh"
(($#)) || fail "usage: $0 COMMIT [OPTION...]"
unpack_baseline "$1"
cargo run --quiet --release --manifest-path benches/commit/Cargo.toml --target-dir target/commit -- "${@:2}"
