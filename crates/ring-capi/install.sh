#!/bin/sh
# Builds libringcodec and installs it with its header and pkg-config file.
# usage: install.sh [PREFIX]    The default is /usr/local. DESTDIR and LIBDIR are honoured.
set -eu
case ${1:-} in
  -*) echo "usage: $0 [PREFIX]" >&2; exit 2 ;;
  /* | '') prefix=${1:-/usr/local} ;;
  *) prefix=$PWD/$1 ;;
esac
libdir=${LIBDIR:-$prefix/lib}
crate=$(cd "$(dirname "$0")" && pwd)

cargo build --release --locked --manifest-path "$crate/Cargo.toml"
target=$(cargo metadata --format-version 1 --no-deps --manifest-path "$crate/Cargo.toml" |
  sed 's/.*"target_directory":"\([^"]*\)".*/\1/')
version=$(cargo pkgid --manifest-path "$crate/Cargo.toml" | sed 's/.*[#@]//')

lib=${DESTDIR:-}$libdir
install -d "$lib/pkgconfig" "${DESTDIR:-}$prefix/include"
install -m 644 "$crate/include/ringcodec.h" "${DESTDIR:-}$prefix/include/"
install -m 644 "$target/release/libringcodec.a" "$lib/"
install -m 755 "$target/release/libringcodec.so" "$lib/libringcodec.so.1"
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
