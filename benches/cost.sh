#!/usr/bin/env bash
# What a project pays for depending on ring-codec: build time, memory, code size and debug speed.
# usage: benches/cost.sh [CHECKOUT]    The default is this one.
checkout=$(realpath "${1:-$(dirname "$0")/..}")
# shellcheck source=ci/common.sh
source "$(dirname "$0")/../ci/common.sh"
need_packages time
make_work_folder

cargo new --quiet --vcs none "$work/user"
cp benches/cost.rs "$work/user/src/main.rs"
cp Cargo.lock "$work/user"
cd "$work/user"
cargo add --quiet --path "$checkout/crates/ring-codec"
cargo fetch --quiet
for profile in release dev; do
  /usr/bin/time -f "cold $profile build: %e s, and %M KiB in the largest process" cargo build --quiet --profile "$profile"
done
size -A target/release/user | awk '$1 == ".text" { print "machine code of the whole program: " $2 " bytes" }'

# The two builds take turns, and each figure is the best of its build's.
for _ in 1 2 3 4 5; do
  echo "$(target/debug/user) $(target/release/user)"
done | awk '
  { for (n = 1; n <= 6; n++) if ($n > best[n]) best[n] = $n }
  END { printf "debug ÷ release, 10+4, 64 KiB: encode %.2f, rebuild one %.2f, rebuild four %.2f\n", best[1] / best[4], best[2] / best[5], best[3] / best[6] }'
