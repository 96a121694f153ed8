#!/usr/bin/env bash
# Formatting, lints, documentation and the generated header.
# shellcheck source=ci/common.sh
source "$(dirname "$0")/common.sh"
need_packages shellcheck nasm autoconf automake libtool libclang-dev make
need_python

step "format and lints"
cargo fmt --all --check
cargo fmt --manifest-path fuzz/Cargo.toml --check
rustfmt --edition 2024 --check benches/cost.rs benches/commit/src/main.rs
git ls-files -z '*.sh' .ci/run | xargs -0 shellcheck -x
ruff format --quiet --no-cache --check
ruff check --quiet --no-cache
mypy --strict --cache-dir target/mypy --exclude test_ ci/models ci/faults.py
ci/faults.py --check
cargo check --locked --workspace
cargo clippy --locked --workspace --all-targets --all-features -- -D warnings
# Nothing is linked, so libFuzzer need not be built.
CUSTOM_LIBFUZZER_PATH=$root/target/libfuzzer.a cargo clippy --locked --manifest-path fuzz/Cargo.toml --target-dir target -- -D warnings
unpack_baseline HEAD
cargo clippy --manifest-path benches/commit/Cargo.toml --target-dir target -- -D warnings
RUSTDOCFLAGS='-D warnings' cargo doc --locked --workspace --all-features --no-deps
ci/header.sh --check
