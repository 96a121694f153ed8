#!/usr/bin/env bash
# Formatting, lints, documentation and the generated header.
# shellcheck source=ci/common.sh
source "$(dirname "$0")/common.sh"
need_packages shellcheck nasm autoconf automake libtool libclang-dev make
need_python

step "scripts and the workflow"
git ls-files -z '*.sh' .ci/run | xargs -0 shellcheck -x
ruff format --quiet --no-cache --check
ruff check --quiet --no-cache
mypy --cache-dir target/mypy
ci/faults.py --check
check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/*.yml
zizmor --offline --quiet .github/workflows

step "Rust"
cargo fmt --all --check
rustfmt --edition 2024 --check benches/cost.rs benches/commit/src/main.rs
cargo check --locked --workspace
cargo clippy --locked --workspace --all-targets --all-features -- -D warnings
# Nothing is linked, so libFuzzer need not be built.
export CUSTOM_LIBFUZZER_PATH=$root/target/libfuzzer.a
for folder in fuzz crates/ring-py benches/wasm; do
  cargo fmt --manifest-path "$folder/Cargo.toml" --check
  cargo clippy --locked --manifest-path "$folder/Cargo.toml" --target-dir target -- -D warnings
done
unpack_baseline HEAD
cargo clippy --manifest-path benches/commit/Cargo.toml --target-dir target -- -D warnings
RUSTDOCFLAGS='-D warnings' cargo doc --locked --workspace --all-features --no-deps
ci/header.sh --check
