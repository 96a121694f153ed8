#!/usr/bin/env bash
# Runs a Windows program under Wine, in a prefix of its own under target/.
# usage: ci/wine.sh PROGRAM ARGUMENT...
folder=$PWD
# shellcheck source=ci/common.sh
source "$(dirname "$0")/common.sh"
export WINEPREFIX=$root/target/wine WINEDEBUG=-all WINEDLLOVERRIDES='mscoree=;mshtml='

# Rust's standard library takes random bytes from a DLL that Wine 8 lacks.
library=$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll
if [[ ! -e $library ]]; then
  need_packages wine wine64 gcc-mingw-w64-x86-64
  wineboot --init >/dev/null 2>&1
  [[ -e $library ]] || x86_64-w64-mingw32-gcc -shared -o "$library" -x c - -ladvapi32 <<'C'
unsigned char SystemFunction036(void *, unsigned long);
__declspec(dllexport) int ProcessPrng(void *bytes, unsigned long long count) { return SystemFunction036(bytes, count); }
C
fi
cd "$folder"
exec wine "$@"
