#!/bin/sh
# Builds libringcodec and installs it with its header and pkg-config file.
# usage: install.sh [PREFIX]    The default is /usr/local. DESTDIR and LIBDIR are honoured.
# For another target, set CARGO_BUILD_TARGET, and CC if that is not cargo's linker for it.
set -eu
case ${1:-} in
  -*) echo "usage: $0 [PREFIX]" >&2; exit 2 ;;
  /* | '') prefix=${1:-/usr/local} ;;
  *) prefix=$PWD/$1 ;;
esac
libdir=${LIBDIR:-$prefix/lib}
crate=$(cd "$(dirname "$0")" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# Cargo says where it put the library, whatever chose the target and the folder.
cargo build --release --locked --manifest-path "$crate/Cargo.toml" --message-format json-render-diagnostics >"$work/log"
built=$(sed -n 's|.*"\([^"]*\)/libringcodec\.so".*|\1|p' "$work/log")
[ -n "$built" ] || { echo "error: this script needs one target, with ELF libraries" >&2; exit 1; }
version=$(cargo pkgid --manifest-path "$crate/Cargo.toml" | sed 's/.*[#@]//')

# One object whose other symbols are local, so that Rust's own cannot clash with anything.
triple=$(basename "$(dirname "$built")")
linker=$(printenv "CARGO_TARGET_$(echo "$triple" | tr a-z.- A-Z__)_LINKER" || echo cc)
tool() { ${CC:-$linker} "-print-prog-name=$1"; }
grep -o 'ring_codec_[a-z_0-9]*(' "$crate/include/ringcodec.h" | tr -d '(' | sort -u >"$work/names"
# shellcheck disable=SC2046 # each is an option
"$(tool ld)" -r --gc-sections $(sed 's/^/-u/' "$work/names") "$built/libringcodec.a" -o "$work/ringcodec.o"
"$(tool objcopy)" --keep-global-symbols "$work/names" -R .llvmbc -R .llvmcmd -R .group "$work/ringcodec.o"
"$(tool ar)" rcsD "$work/libringcodec.a" "$work/ringcodec.o"

lib=${DESTDIR:-}$libdir
install -d "$lib/pkgconfig" "${DESTDIR:-}$prefix/include"
install -m 644 "$crate/include/ringcodec.h" "${DESTDIR:-}$prefix/include/"
install -m 644 "$work/libringcodec.a" "$lib/"
install -m 755 "$built/libringcodec.so" "$lib/libringcodec.so.1"
ln -sf libringcodec.so.1 "$lib/libringcodec.so"
cat >"$lib/pkgconfig/ringcodec.pc" <<PC
prefix=$prefix
libdir=$libdir
includedir=\${prefix}/include

Name: ringcodec
Description: Erasure coding with circular shifts and wrapping adds
Version: $version
Cflags: -I"\${includedir}"
Libs: -L"\${libdir}" -lringcodec
Libs.private: -lpthread -ldl -lm
PC
echo "installed libringcodec $version in ${DESTDIR:-}$prefix"
