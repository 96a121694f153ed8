#!/usr/bin/env bash
# Times the tool beside par2 on trees of small files, in turns, and checks every result.
# usage: benches/folders.sh [DIR [ROUNDS]]    The defaults are /dev/shm and 3.
scratch=$(realpath "${1:-/dev/shm}") rounds=${2:-3}
# shellcheck source=ci/common.sh
source "$(dirname "$0")/../ci/common.sh"
# shellcheck source=benches/timing.sh
source benches/timing.sh
need_packages par2 time
cargo build --quiet --release
TMPDIR=$scratch make_work_folder

# So few descriptors would not do for a tool that kept every set open.
tool=(prlimit --nofile=64:64 "$root/target/release/ringcodec" --quiet)

for files in 1000 10000; do
  # shellcheck disable=SC2154 # common.sh sets it
  mkdir "$work/$files" && cd "$work/$files"
  for folder in $(seq $((files / 100))); do
    mkdir -p "tree/$folder"
    head -c $((100 * 4096)) /dev/urandom | split -b 4096 -d - "tree/$folder/"
  done
  for _ in $(seq "$rounds"); do
    measure encode "${tool[@]}" encode -R tree -o shards
    measure verify "${tool[@]}" verify -R --all shards
    find shards -name '*.00[0369].ring' -delete
    measure restore "${tool[@]}" decode -R --all shards -o copy
    diff -r tree copy

    # One block for each file is par2's fastest way to the same 40% of redundancy.
    measure par2-encode par2 create -qq -s4096 -r40 -R set.par2 copy
    measure par2-verify par2 verify -qq set.par2
    # It mends in the cube of the blocks lost, so it loses only a hundredth of the files.
    find copy -type f -name 00 -delete
    measure par2-restore par2 repair -qq set.par2
    diff -r tree copy
    rm -r shards copy ./*.par2
  done
done

echo '| Files | Task | Seconds | Peak MiB | par2 seconds | par2 time ÷ ours |'
echo '|---|---|---|---|---|---|'
for files in 1000 10000; do
  cd "$work/$files"
  for task in encode verify restore; do
    printf '| %d | %s | %.2f | %.1f | %.2f | %.2f |\n' "$files" "$task" "$(median <"$task.log")" "$(peak "$task")" \
      "$(median <"par2-$task.log")" "$(ratio "par2-$task" "$task")"
  done
done
