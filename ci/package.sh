#!/usr/bin/env bash
# Packages the crates, then uses the last commit from outside the checkout through a git URL.
# shellcheck source=ci/common.sh
source "$(dirname "$0")/common.sh"
make_work_folder
# A new folder each time: cargo keeps the packages that it unpacked for a folder, however stale.
export CARGO_TARGET_DIR=$work/target CARGO_PROFILE_DEV_DEBUG=false CARGO_INCREMENTAL=0

step "packages"
cargo package --quiet --locked --workspace --allow-dirty

step "a project outside the checkout"
cargo new --quiet --vcs none "$work/user"
cp crates/ring-codec/examples/scrub.rs "$work/user/src/main.rs"
cargo add --quiet --manifest-path "$work/user/Cargo.toml" --git "file://$root" ring-codec
cargo run --quiet --manifest-path "$work/user/Cargo.toml"

step "cargo install"
cargo install --quiet --locked --debug --git "file://$root" --root "$work" ring-cli
"$work/bin/ringcodec" encode Cargo.lock -o "$work/shards"
"$work/bin/ringcodec" decode "$work/shards" -o - | cmp - Cargo.lock
