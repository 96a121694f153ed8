#!/usr/bin/env bash
# Regenerates ringcodec.h, or with --check fails if it is out of date.
# shellcheck source=ci/common.sh
source "$(dirname "$0")/common.sh"
need_tool cbindgen 0.29.4

header=crates/ring-capi/include/ringcodec.h
if [[ ${1:-} == --check ]]; then
  cbindgen --quiet crates/ring-capi | diff -u "$header" - || fail "$header is out of date: run ci/header.sh"
else
  cbindgen --quiet crates/ring-capi --output "$header"
fi
