#!/usr/bin/env bash
# Packages the crates and installs the tool from them. Then depends on the last commit through a git URL.
# shellcheck source=ci/common.sh
source "$(dirname "$0")/common.sh"
make_work_folder
# A new folder each time: cargo keeps the packages that it unpacked for a folder, however stale.
export CARGO_TARGET_DIR=$work/target CARGO_PROFILE_DEV_DEBUG=false CARGO_INCREMENTAL=0

step "packages"
cargo package --quiet --locked --workspace --exclude ring-check --exclude ring-benches --allow-dirty --no-verify
mkdir "$work/unpacked"
patches=()
for package in "$work"/target/package/*.crate; do
  tar -xf "$package" -C "$work/unpacked"
  folder=$work/unpacked/$(basename "$package" .crate)
  for file in LICENSE-APACHE LICENSE-MIT; do
    cmp -s "$file" "$folder/$file" || fail "$package lacks $file"
  done
  [[ -s $folder/README.md ]] || fail "$package lacks a README"
  name=${folder##*/}
  patches+=(--config "patch.crates-io.${name%-*}.path='$folder'")
done

step "the tool and the C library, from the packages alone"
cargo install --quiet --debug "${patches[@]}" --path "$work"/unpacked/ring-cli-* --root "$work"
cargo check --quiet "${patches[@]}" --manifest-path "$work"/unpacked/ring-capi-*/Cargo.toml
"$work/bin/ringcodec" encode Cargo.lock -o "$work/shards"
rm "$work"/shards/Cargo.lock.00[0-3].ring
"$work/bin/ringcodec" decode "$work/shards" -o - | cmp - Cargo.lock

step "a project outside the checkout"
cargo new --quiet --vcs none "$work/user"
cp crates/ring-codec/examples/scrub.rs "$work/user/src/main.rs"
cargo add --quiet --manifest-path "$work/user/Cargo.toml" --git "file://$root" ring-codec
cargo run --quiet --manifest-path "$work/user/Cargo.toml"
