#!/bin/sh
# Builds libec_ringcodec.so for the Ceph that is installed. Needs g++ and Ceph's libradospp-dev.
# usage: build.sh [DIRECTORY]    The default is the current one.
# RINGCODEC_PREFIX may name where ../install.sh has put libringcodec. Then it needs no Rust.
set -eu
out=${1:-.}
here=$(cd "$(dirname "$0")" && pwd)
cxx=${CXX:-c++}
if ! echo '#include <rados/buffer.h>' | "$cxx" -std=c++20 -fsyntax-only -x c++ -; then
  echo "error: this needs a C++20 compiler and rados/buffer.h: install g++ and libradospp-dev" >&2
  exit 1
fi
version=$("$here/version.sh")

stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
prefix=${RINGCODEC_PREFIX:-$stage}
[ -n "${RINGCODEC_PREFIX:-}" ] || DESTDIR='' LIBDIR='' "$here/../install.sh" "$stage" >/dev/null
# No Ceph library is linked: the daemon that loads the plugin supplies those symbols.
"$cxx" -std=c++20 -O2 -fPIC -shared -Wall -Wextra -Werror -I"$prefix/include" \
  -DRINGCODEC_CEPH_VERSION="\"$version\"" -DRINGCODEC_CEPH_RELEASE="${version%%.*}" \
  -Wl,--version-script="$here/exports.map",--gc-sections,--strip-debug \
  "$here/plugin.cc" "$prefix/lib/libringcodec.a" -lpthread -ldl -o "$stage/libec_ringcodec.so"
mkdir -p "$out"
# Unlike cp, this leaves the old file alone for daemons that have it mapped.
install -m 644 "$stage/libec_ringcodec.so" "$out/"
echo "built $out/libec_ringcodec.so for Ceph $version"
