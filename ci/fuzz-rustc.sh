#!/usr/bin/env bash
# A RUSTC_WRAPPER for ci/fuzz.sh, which counts coverage only in the code under test. In the reference
# and the dependencies that would double the time of a case and of the build, and find nothing.
[[ " $* " =~ \ --crate-name\ ring_(codec|file|net|simd)\  ]] && exec "$@"
arguments=()
for argument in "$@"; do
  [[ $argument == -Cpasses=sancov* || $argument == -Cllvm-args=-sanitizer-coverage* ]] || arguments+=("$argument")
done
exec "${arguments[@]}"
