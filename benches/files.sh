#!/usr/bin/env bash
# Times the tool beside cp, zfec and par2 at 10+4 on tmpfs, in turns, and checks every result.
# usage: benches/files.sh [MIB [ROUNDS]]    The defaults are 1024 and 5. Needs 7 times that in /dev/shm.
# shellcheck source=ci/common.sh
source "$(dirname "$0")/../ci/common.sh"
# shellcheck source=benches/timing.sh
source benches/timing.sh
need_packages par2 time python3-venv
mebibytes=${1:-1024} rounds=${2:-5}
cargo build --quiet --release
tool=$root/target/release/ringcodec
if ! command -v zfec >/dev/null; then
  python3 -m venv target/tools
  pip install --quiet zfec
fi
TMPDIR=/dev/shm make_work_folder
# shellcheck disable=SC2154 # common.sh sets it
cd "$work"
head -c "${mebibytes}M" /dev/urandom >file

# A virtual machine's host takes back memory that lies free, and whoever next writes to it would pay.
measure_warm() {
  head -c "$((2 * mebibytes))M" /dev/zero >warm
  rm warm
  measure "$@"
}

for round in $(seq "$rounds"); do
  mkdir out
  measure_warm cp cp file out/copy
  rm out/copy
  measure_warm encode "$tool" encode file -o out
  rm out/file.00{0,3,6,9}.ring
  measure_warm decode "$tool" decode --quiet out -o out/copy
  cmp file out/copy
  rm out/*
  measure_warm encode-1-thread "$tool" encode --threads 1 file -o out
  "$tool" verify --quiet out
  rm out/*

  measure_warm zfec zfec --quiet -k 10 -m 14 -d out file
  if ((round == 1)); then
    rm out/file.0{0,3,6,9}_14.fec
    zunfec -o out/copy out/*.fec
    cmp file out/copy
  fi
  rm out/*
  # Ten blocks and four recovery blocks: the same code, and par2's fastest.
  measure_warm par2 par2 create -qq -b10 -c4 -u -n4 file.par2 file
  ((round > 1)) || par2 verify -qq file.par2 >/dev/null
  rm -r out ./*.par2
done

echo '| Command | Seconds | Time ÷ cp | Time ÷ encode | Peak MiB |'
echo '|---|---|---|---|---|'
for name in cp encode encode-1-thread decode zfec par2; do
  printf '| %s | %.2f | %.2f | %.2f | %.1f |\n' "$name" "$(median <"$name.log")" "$(ratio "$name" cp)" "$(ratio "$name" encode)" "$(peak "$name")"
done

echo
for size in "$mebibytes" $((10 * mebibytes)); do
  # Ten times the size would not fit in memory, so these shards go to disk.
  shards=$(mktemp -d -p "$root/target")
  head -c "${size}M" /dev/zero | measure "in-$size" "$tool" encode - -o "$shards"
  rm "$shards"/stdin.00{0,3,6,9}.ring
  measure "out-$size" "$tool" decode --quiet "$shards" -o -
  rm -r "$shards"
  echo "Peak KiB for a stream of $size MiB: encode $(cut -d ' ' -f 2 "in-$size.log"), decode $(cut -d ' ' -f 2 "out-$size.log")"
done
