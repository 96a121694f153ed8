#!/usr/bin/env bash
# Installs libringcodec, then builds and runs C programs against that copy, shared and static.
# shellcheck source=ci/common.sh
source "$(dirname "$0")/common.sh"
need_packages pkg-config
make_work_folder

step "C interface"
crates/ring-capi/install.sh "$work"
export PKG_CONFIG_PATH=$work/lib/pkgconfig
read -ra shared <<<"$(pkg-config --cflags --libs ringcodec)"
read -ra static <<<"$(pkg-config --cflags --libs --static ringcodec | sed 's/-lringcodec/-l:libringcodec.a/')"
for program in example test; do
  compile=(cc -std=c99 -Wall -Wextra -Werror -pedantic "crates/ring-capi/c/$program.c")
  "${compile[@]}" "${shared[@]}" -o "$work/shared"
  readelf -d "$work/shared" | grep -F '[libringcodec.so.1]' >/dev/null || fail "the soname is missing"
  LD_LIBRARY_PATH=$work/lib "$work/shared"
  "${compile[@]}" "${static[@]}" -o "$work/static"
  "$work/static"
done
