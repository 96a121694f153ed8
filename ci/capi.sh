#!/usr/bin/env bash
# Installs libringcodec, then builds and runs C programs against that copy, shared and static.
# Valgrind has no AVX-512, so under it the programs report that back end as skipped.
# shellcheck source=ci/common.sh
source "$(dirname "$0")/common.sh"
need_packages pkg-config valgrind
make_work_folder

step "C interface"
crates/ring-capi/install.sh "$work"
export PKG_CONFIG_PATH=$work/lib/pkgconfig
read -ra shared <<<"$(pkg-config --cflags --libs ringcodec)"
read -ra static <<<"$(pkg-config --cflags --libs --static ringcodec | sed 's/-lringcodec/-l:libringcodec.a/')"
for program in example ranges datagrams test; do
  compile=(cc -std=c99 -Wall -Wextra -Werror -pedantic "crates/ring-capi/c/$program.c")
  "${compile[@]}" "${shared[@]}" -o "$work/shared"
  readelf -d "$work/shared" | grep -F '[libringcodec.so.1]' >/dev/null || fail "the soname is missing"
  LD_LIBRARY_PATH=$work/lib "$work/shared"
  "${compile[@]}" "${static[@]}" -o "$work/static"
  "$work/static"
  valgrind --quiet --error-exitcode=1 --leak-check=full "$work/static"
done

step "a good guest in other programs"
strangers=$(readelf -sW "$work/lib/libringcodec.a" | awk '$5 ~ /GLOBAL|WEAK/ && $7 != "UND" && $8 !~ /^ring_codec_/')
[[ -z $strangers ]] || fail "the static library exports other symbols: $strangers"
cc -std=c99 -Wall -Wextra -Werror crates/ring-capi/c/profiled.c "${static[@]}" -o "$work/profiled"
"$work/profiled"
