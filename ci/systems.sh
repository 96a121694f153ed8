#!/usr/bin/env bash
# Other systems: Windows under Wine, WebAssembly in Node, and macOS as far as it can be built here.
# usage: ci/systems.sh [windows] [windows-arm] [macos] [wasm]    The default is all of them.
# shellcheck source=ci/common.sh
source "$(dirname "$0")/common.sh"
make_work_folder
export CROSS_TARGET_DIR=$root/target/cross

# shellcheck disable=SC2154 # common.sh sets `work`
windows() {
  step "Windows: the library"
  local built=$CROSS_TARGET_DIR/x86_64-pc-windows-gnu/debug expected=scalar,portable,avx2
  grep -qw avx2 /proc/cpuinfo || fail "this CPU lacks AVX2, so those kernels cannot be tested"
  ! grep -qw avx512vl /proc/cpuinfo || expected+=,avx512
  local packages=(--locked -p ring-check -p ring-codec -p ring-cli -p ring-capi)
  RING_EXPECT_BACKENDS=$expected PROPTEST_CASES=24 ci/cross.sh windows test "${packages[@]}" \
    --test vectors --test differential --test guard_pages --test shards

  step "Windows: the C example"
  # With the features of the tests, the kernels need not be built again.
  ci/cross.sh windows build "${packages[@]}" --lib --test vectors
  cp "$built/ringcodec.dll" "$work"
  x86_64-w64-mingw32-gcc -std=c99 -Wall -Wextra -Werror -I crates/ring-capi/include crates/ring-capi/c/example.c \
    "$work/ringcodec.dll" -o "$work/example.exe"
  ci/wine.sh "$work/example.exe"

  step "Windows: the tool"
  local tool=("$root/ci/wine.sh" "$built/ringcodec.exe") status=0
  head -c 3000000 /dev/urandom >"$work/file"
  cd "$work"
  "${tool[@]}" encode file -o shards
  cp -r shards whole
  rm shards/file.00[0-2].ring
  echo damage | dd of=shards/file.012.ring bs=1 seek=5000 conv=notrunc status=none
  "${tool[@]}" verify shards || status=$?
  ((status == 1)) || fail "verify gave status $status for damage that can be repaired"
  "${tool[@]}" decode shards -o decoded
  cmp file decoded
  "${tool[@]}" repair shards
  diff -r whole shards
  cd "$root"
}

windows_arm() {
  step "Windows on Arm: the kernels are assembled, and nothing is run"
  ci/cross.sh windows-arm build --locked -p ring-codec
}

macos() {
  for cpu in aarch64 x86_64; do
    step "macOS on $cpu: the libraries are built, and nothing is run"
    # There is no linker, so each is an archive. The C in BLAKE3 would need Apple's headers.
    ci/cross.sh "macos-$cpu" build --locked -p ring-codec -p ring-net -p ring-file --features blake3/pure
    ci/cross.sh "macos-$cpu" rustc --locked -p ring-capi --crate-type staticlib
  done
}

wasm() {
  command -v node >/dev/null || need_packages nodejs
  for simd in -simd128 +simd128; do
    step "WebAssembly with $simd"
    RUSTFLAGS=-Ctarget-feature=$simd CROSS_TARGET_DIR=$CROSS_TARGET_DIR/wasm$simd \
      ci/cross.sh wasm rustc --locked -p ring-capi --crate-type cdylib
    node ci/wasm.mjs "$CROSS_TARGET_DIR/wasm$simd/wasm32-unknown-unknown/debug/ringcodec.wasm" "$simd"
  done
}

(($#)) || set -- windows windows-arm macos wasm
for system in "$@"; do
  case $system in
    windows) windows ;;
    windows-arm) windows_arm ;;
    macos) macos ;;
    wasm) wasm ;;
    *) fail "unknown system $system" ;;
  esac
done
