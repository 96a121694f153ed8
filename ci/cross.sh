#!/usr/bin/env bash
# Runs cargo for another CPU or system, with qemu or Wine as the runner. Needs a Debian or Ubuntu host.
# usage: ci/cross.sh aarch64|i686|s390x|windows|windows-arm|macos-aarch64|macos-x86_64|wasm CARGO_ARGUMENTS...
# shellcheck source=ci/common.sh
source "$(dirname "$0")/common.sh"

# `debian` is the architecture of a ready standard library. Without one, that is built from source.
machine=${1:-} debian='' linker='' runner='' from_source=std,test
case $machine in
  aarch64 | i686 | s390x)
    declare -A names=([aarch64]=arm64 [i686]=i386 [s390x]=s390x)
    need_packages qemu-user "gcc-$machine-linux-gnu" "libc6-dev-${names[$machine]}-cross"
    target=$machine-unknown-linux-gnu linker=$machine-linux-gnu-gcc
    # Without the path, the cross loader takes any 32-bit libc of the host, and hangs on that mismatch.
    runner="qemu-${machine/i686/i386} -L /usr/$machine-linux-gnu -E LD_LIBRARY_PATH=/usr/$machine-linux-gnu/lib"
    [[ $machine == s390x ]] || debian=${names[$machine]}
    ;;
  windows) target=x86_64-pc-windows-gnu linker=x86_64-w64-mingw32-gcc runner=$root/ci/wine.sh
    need_packages gcc-mingw-w64-x86-64
    ;;
  windows-arm) target=aarch64-pc-windows-msvc from_source=core,alloc ;;
  macos-aarch64 | macos-x86_64) target=${machine#macos-}-apple-darwin from_source=std ;;
  wasm) target=wasm32-unknown-unknown from_source=std,panic_abort ;;
  *) fail "usage: $0 aarch64|i686|s390x|windows|windows-arm|macos-aarch64|macos-x86_64|wasm CARGO_ARGUMENTS..." ;;
esac
shift

# Debian's own compiler and libraries, unpacked under target/ so that they do not shadow rustup's.
toolchain=$root/target/debian-rust
unpack() {
  local marker=$toolchain/has-${1/:/-}
  [[ ! -e $marker ]] || return 0
  mkdir -p "$toolchain"/{lists/partial,debs}
  local apt=(apt-get -qq -o "Dir::State::Lists=$toolchain/lists" -o "Dir::Cache=$toolchain"
    -o APT::Sandbox::User=root -o "APT::Architectures::=$(dpkg --print-architecture)" ${debian:+-o "APT::Architectures::=$debian"})
  "${apt[@]}" update
  (cd "$toolchain/debs" && "${apt[@]}" download "$@")
  for deb in "$toolchain"/debs/*.deb; do dpkg -x "$deb" "$toolchain" && rm "$deb"; done
  touch "$marker"
}

# Scripts that run side by side share that folder.
exec 9<"$root/ci/cross.sh"
flock 9
if ! rustup target list --installed 2>/dev/null | grep -qx "$target"; then
  if [[ ! -x $toolchain/usr/bin/rustc ]]; then
    apt-cache show rustc-web >/dev/null 2>&1 || fail "run: rustup target add $target"
    # These carry the version in their names. Installing them brings the libraries that they need.
    mapfile -t libraries < <(apt-cache depends --recurse --important rustc-web | grep -E '^(libstd-rust-web-[0-9]|libllvm)' | sort -u)
    need_packages "${libraries[@]}"
    unpack rustc-web libstd-rust-web-dev rust-web-clippy "${libraries[-1]}"
  fi
  export RUSTC=$toolchain/usr/bin/rustc RUSTDOC=$toolchain/usr/bin/rustdoc
  LD_LIBRARY_PATH=$toolchain/usr/lib/$(gcc -dumpmachine):$toolchain/usr/lib
  export LD_LIBRARY_PATH
  if [[ -n $debian ]]; then
    unpack "libstd-rust-web-dev:$debian"
  else
    unpack rust-web-src
    export RUSTC_BOOTSTRAP=1 CARGO_UNSTABLE_BUILD_STD=$from_source
  fi
  case $machine in
    windows)
      # Cargo does not build the two objects that start and end a program.
      sysroot=$("$RUSTC" --print sysroot)
      for object in rsbegin rsend; do
        [[ -e $sysroot/lib/rustlib/$target/lib/$object.o ]] ||
          "$RUSTC" --target "$target" --emit obj --out-dir "$sysroot/lib/rustlib/$target/lib" -A warnings \
            "$sysroot/lib/rustlib/src/rust/library/rtstartup/$object.rs"
      done
      ;;
    wasm)
      version=$("$RUSTC" -vV | grep -oP 'LLVM version: \K\d+')
      need_packages "lld-$version"
      linker=wasm-ld-$version
      ;;
  esac
  [[ $1 != clippy ]] || launcher=$toolchain/usr/bin/cargo-clippy
fi
flock --unlock 9

upper=$(tr a-z- A-Z_ <<<"$target")
[[ -z $linker ]] || export "CARGO_TARGET_${upper}_LINKER=$linker"
[[ -z $runner ]] || export "CARGO_TARGET_${upper}_RUNNER=$runner"
export CARGO_BUILD_TARGET=$target CARGO_TARGET_DIR=${CROSS_TARGET_DIR:-$root/target/cross}
# These builds run few cases or none, which takes far less time than optimising would.
quick=()
for package in ring-check ring-codec ring-file ring-simd; do quick+=(--config "profile.dev.package.$package.opt-level=0"); done
exec "${launcher:-cargo}" "$1" "${quick[@]}" "${@:2}"
