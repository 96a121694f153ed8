#!/usr/bin/env bash
# Tests the plugin in Ceph's own tool, then in a cluster of one monitor and seven OSDs on loopback.
# usage: [CEPH_RELEASE=16|18|20|installed] ci/ceph.sh [memstore|bluestore]
# The default is Ceph 18 on memstore. BlueStore adds partial overwrites and 9 GiB of files, and is Ceph 20's default.
# shellcheck source=ci/common.sh
source "$(dirname "$0")/common.sh"
[[ ${1:-memstore} =~ ^(memstore|bluestore)$ ]] || fail "usage: $0 [memstore|bluestore]"
script=ci/ceph.sh
# shellcheck source=ci/ceph-root.sh
source ci/ceph-root.sh
# shellcheck source=ci/ceph-plugin.sh
source ci/ceph-plugin.sh
if ((release >= 20)); then store=${1:-bluestore}; else store=${1:-memstore}; fi
# shellcheck source=ci/ceph-cluster.sh
source ci/ceph-cluster.sh

# The pools that get small overwrites.
patched=()

patch_all() {
  for pool in "${patched[@]}"; do bounded "$work/client" "$pool" "$work/copies" "$1"; done
}

# The OSDs that hold the largest object, in the order of its chunks.
holders() { admin osd map pool 67108864 | sed -E 's/.*acting \(\[([0-9,]*)\].*/\1/; s/,/ /g'; }

read_all() {
  for object in "$work"/objects/*; do
    bounded rados -p pool get "${object##*/}" "$work/read"
    cmp "$object" "$work/read"
    rm "$work/read"
  done
  patch_all 0
  check_daemons
  echo "all objects read back equal $1"
}

step "other versions of Ceph are refused"
mkdir "$work/stranger"
printf '#!/bin/sh\necho ceph version 19.2.3 "(0) squid"\n' >"$work/stranger/ceph-osd"
printf '#!/bin/sh\necho 19.2.3-1\n' >"$work/stranger/dpkg-query"
chmod +x "$work"/stranger/*
PATH=$work/stranger:$PATH crates/ring-capi/ceph/build.sh "$work/stranger" 2>"$work/refusal" && fail "Ceph 19 was accepted"
grep 'this is Ceph 19.2.3' "$work/refusal"

step "the plugin interface"
run_in_ceph interface

step "ceph-erasure-code-tool"
run_in_ceph shards
for code in 10,4 6,5; do
  k=${code%,*} m=${code#*,} file=$plugins/$code
  # Ceph 20's tool takes the file's ends from the first and last data chunks, so those stay.
  arguments=("plugin=ringcodec,k=$k,m=$m,stripe_unit=4096" 4096 "$(seq $((k + m)) | awk -v k="$k" '$1 < k - 4 || $1 >= k { print $1 - 1 }' | paste -sd ,)")
  mv "$file" "$work/original"
  bounded ceph-erasure-code-tool decode "${arguments[@]}" "$file"
  cmp "$work/original" "$file"
  # Ceph 20's tool writes no parity, with any plugin.
  if ((release < 20)); then
    bounded ceph-erasure-code-tool encode "${arguments[@]}" "$work/original"
    cmp "$work/original.$k" "$file.$k"
  fi
  echo "$k+$m decodes without four of its data chunks"
done

step "4+2 pools of Ceph $version on $store"
start_cluster
if bounded ceph osd erasure-code-profile set bad plugin=ringcodec k=10 m=4 prime=7 2>"$work/refusal"; then
  fail "a bad profile was accepted"
fi
grep 'ringcodec: the prime must' "$work/refusal"
create_pool pool 4 k=4 m=2
admin osd erasure-code-profile get pool | grep -x prime=5
if [[ $store == bluestore ]]; then
  compile client -lrados -o "$work/client"
  mkdir "$work/copies"
  # With this prime, blocks do not divide a page.
  create_pool old 2 k=4 m=2 prime=7 stripe_unit=16K
  patched=(pool old)
fi
if ((release >= 20)); then
  admin osd set-require-min-compat-client squid
  admin osd erasure-code-profile set paired plugin=ringcodec crush-osds-per-failure-domain=2 crush-num-failure-domains=3
  admin osd crush rule create-erasure paired paired
  admin osd crush rule dump paired | grep -m 1 -o choosemsr
fi
if ((release >= 20)) && [[ $store == bluestore ]]; then
  for unit in 4K 16K; do
    create_pool "blocks$unit" 2 k=4 m=2 "stripe_unit=$unit"
    create_pool "pages$unit" 2 k=4 m=2 prime=7 page-bytes=4096 "stripe_unit=$unit"
    patched+=("blocks$unit" "pages$unit")
  done
  await is_clean
  # Each pool has objects from before the switch.
  patch_all 5
  bounded ceph osd pool set old allow_ec_optimizations true 2>"$work/refusal" && fail "an unsafe pool was optimised"
  grep 'not currently supported' "$work/refusal"
  for pool in "${patched[@]:2}"; do admin osd pool set "$pool" allow_ec_optimizations true; done
  await is_clean
  for mode in 1 2; do    # never and always by parity deltas
    admin tell 'osd.*' config set ec_pdw_write_mode "$mode" >/dev/null
    patch_all 20
  done
  echo "overwrote parts of objects on the optimised path"
fi
await is_clean

mkdir "$work/objects"
for size in 0 1 4095 16384 16385 1000003 4194304 67108864; do
  head -c "$size" /dev/urandom >"$work/objects/$size"
  bounded rados -p pool put "$size" "$work/objects/$size"
done
patch_all 10
read_all "from a whole pool"

read -ra first <<<"$(holders)"
kill_osds "${first[0]}" "${first[2]}"
patch_all 10
read_all "without osd.${first[0]} and osd.${first[2]}"

for id in "${first[0]}" "${first[2]}"; do
  admin osd destroy-actual "$id" --yes-i-really-mean-it
  rm -r "$work/osd.$id"
  add_osd "$id"
done
await osds_up 7
await is_clean
echo "Ceph rebuilt both onto blank OSDs"

kill_osds "${first[1]}" "${first[3]}"
read_all "without osd.${first[1]} and osd.${first[3]}, which takes the rebuilt chunks"
