#!/bin/sh
# Builds libec_ringcodec.so for Ceph 16.2.15. Needs g++ and Debian 12's libradospp-dev.
# usage: build.sh [DIRECTORY]    The default is the current one.
set -eu
out=${1:-.}
here=$(cd "$(dirname "$0")" && pwd)
cxx=${CXX:-c++}
if ! echo '#include <rados/buffer.h>' | "$cxx" -std=c++17 -fsyntax-only -x c++ -; then
  echo "error: this needs a C++17 compiler and rados/buffer.h: install g++ and libradospp-dev" >&2
  exit 1
fi

stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
DESTDIR='' LIBDIR='' "$here/../install.sh" "$stage" >/dev/null
# No Ceph library is linked: the daemon that loads the plugin supplies those symbols.
"$cxx" -std=c++17 -O2 -fPIC -shared -Wall -Wextra -Werror -I"$stage/include" \
  -Wl,--version-script="$here/exports.map",--gc-sections,--strip-debug \
  "$here/plugin.cc" "$stage/lib/libringcodec.a" -lpthread -ldl -o "$stage/libec_ringcodec.so"
mkdir -p "$out"
# Unlike cp, this leaves the old file alone for daemons that have it mapped.
install -m 644 "$stage/libec_ringcodec.so" "$out/"
echo "built $out/libec_ringcodec.so"
