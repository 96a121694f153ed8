#!/usr/bin/env bash
# Runs cargo for another architecture, with qemu as the runner. Needs a Debian or Ubuntu host.
# usage: ci/cross.sh aarch64|i686|s390x CARGO_ARGUMENTS...
# shellcheck source=ci/common.sh
source "$(dirname "$0")/common.sh"

case ${1:-} in
  aarch64) debian=arm64 qemu=aarch64 ;;
  i686) debian=i386 qemu=i386 ;;
  s390x) debian=s390x qemu=s390x ;;
  *) fail "usage: $0 aarch64|i686|s390x CARGO_ARGUMENTS..." ;;
esac
gnu=$1-linux-gnu target=$1-unknown-linux-gnu
shift
need_packages qemu-user "gcc-$gnu" "libc6-dev-$debian-cross"

# Debian's own compiler and libraries, unpacked under target/ so that they do not shadow rustup's.
toolchain=$root/target/debian-rust
unpack() {
  local marker=$toolchain/has-${1%%:*}-$debian
  [[ ! -e $marker ]] || return 0
  mkdir -p "$toolchain"/{lists/partial,debs}
  local apt=(apt-get -qq -o "Dir::State::Lists=$toolchain/lists" -o "Dir::Cache=$toolchain"
    -o APT::Sandbox::User=root -o "APT::Architectures::=$(dpkg --print-architecture)" -o "APT::Architectures::=$debian")
  "${apt[@]}" update
  (cd "$toolchain/debs" && "${apt[@]}" download "$@")
  for deb in "$toolchain"/debs/*.deb; do dpkg -x "$deb" "$toolchain" && rm "$deb"; done
  touch "$marker"
}

if ! rustup target list --installed 2>/dev/null | grep -qx "$target"; then
  if [[ ! -x $toolchain/usr/bin/rustc ]]; then
    apt-cache show rustc-web >/dev/null 2>&1 || fail "run: rustup target add $target"
    # These carry the version in their names. Installing them brings the libraries that they need.
    mapfile -t libraries < <(apt-cache depends --recurse --important rustc-web | grep -E '^(libstd-rust-web-[0-9]|libllvm)' | sort -u)
    need_packages "${libraries[@]}"
    unpack rustc-web libstd-rust-web-dev rust-web-clippy "${libraries[-1]}"
  fi
  if [[ $debian == s390x ]]; then
    # Debian has no standard library for it, so that is built from source.
    unpack rust-web-src
    export RUSTC_BOOTSTRAP=1 CARGO_UNSTABLE_BUILD_STD=std,test
  else
    unpack "libstd-rust-web-dev:$debian"
  fi
  export RUSTC=$toolchain/usr/bin/rustc RUSTDOC=$toolchain/usr/bin/rustdoc
  LD_LIBRARY_PATH=$toolchain/usr/lib/$(gcc -dumpmachine):$toolchain/usr/lib
  export LD_LIBRARY_PATH
  [[ $1 != clippy ]] || launcher=$toolchain/usr/bin/cargo-clippy
fi

upper=$(tr a-z- A-Z_ <<<"$target")
export "CARGO_TARGET_${upper}_LINKER=$gnu-gcc" "CARGO_TARGET_${upper}_RUNNER=qemu-$qemu -L /usr/$gnu"
export CARGO_BUILD_TARGET=$target CARGO_TARGET_DIR=target/cross
exec "${launcher:-cargo}" "$@"
