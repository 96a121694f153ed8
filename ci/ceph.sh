#!/usr/bin/env bash
# Tests the plugin in Ceph's own tool, then in a cluster of one monitor and seven OSDs on loopback.
# usage: ci/ceph.sh [memstore|bluestore]    BlueStore adds partial overwrites, and 9 GiB of files.
# shellcheck source=ci/common.sh
source "$(dirname "$0")/common.sh"
store=${1:-memstore}
[[ $store == memstore || $store == bluestore ]] || fail "usage: $0 [memstore|bluestore]"
# shellcheck source=ci/ceph-plugin.sh
source ci/ceph-plugin.sh

readonly limit=420
deadline=$((SECONDS + limit))
declare -A daemons

before_exit() {
  for name in "${!daemons[@]}"; do stop "$name"; done
}

# Each daemon also dies with this script, even if the script is killed outright.
start() {
  setpriv --pdeathsig KILL "${@:2}" -f >"$work/$1.out" 2>&1 &
  daemons[$1]=$!
}

stop() {
  kill -KILL "${daemons[$1]}" 2>/dev/null || true
  wait "${daemons[$1]}" 2>/dev/null || true
  unset "daemons[$1]"
}

bounded() {
  ((SECONDS < deadline)) || fail "out of time before: $*"
  timeout --kill-after 5 $((deadline - SECONDS)) "$@"
}

check_daemons() {
  for name in "${!daemons[@]}"; do
    kill -0 "${daemons[$name]}" 2>/dev/null || fail "$name died: $(tail -n 40 "$work/$name.out")"
  done
}

await() {
  until "$@"; do
    check_daemons
    ((SECONDS < deadline)) || fail "out of time waiting for: $*"
    sleep 0.5
  done
}

admin() {
  bounded ceph --connect-timeout 20 "$@" 2>"$work/admin.err" ||
    fail "ceph $*: $(cat "$work/admin.err"; tail -n 20 "$work/mon.out")"
}

add_osd() {
  local uuid id
  uuid=$(cat /proc/sys/kernel/random/uuid)
  id=$(admin osd new "$uuid" "$1")
  mkdir "$work/osd.$id"
  bounded ceph-osd -i "$id" --mkfs --osd-uuid "$uuid" >"$work/osd.$id.out" 2>&1 || fail "$(cat "$work/osd.$id.out")"
  start "osd.$id" ceph-osd -i "$id"
}

kill_osds() {
  for id in "$@"; do stop "osd.$id"; done
  admin osd down "$@"
}

osds_up() { [[ $(admin osd stat) == *" $1 up"* ]]; }

# Without a manager, each placement group has to be asked.
is_clean() {
  local state
  for group in 1.{0..3}; do
    state=$(timeout 5 ceph tell "$group" query 2>/dev/null) || return 1
    [[ $(grep -m 1 '"state"' <<<"$state") == *'"active+clean"'* ]] || return 1
  done
}

# The OSDs that hold the largest object, in the order of its chunks.
holders() { admin osd map pool 67108864 | sed -E 's/.*acting \(\[([0-9,]*)\].*/\1/; s/,/ /g'; }

read_all() {
  for object in "$work"/objects/*; do
    bounded rados -p pool get "${object##*/}" "$work/read"
    cmp "$object" "$work/read"
    rm "$work/read"
  done
  check_daemons
  echo "all objects read back equal $1"
}

step "the plugin interface"
run_in_ceph interface

step "ceph-erasure-code-tool"
for code in 10,4 6,5; do
  k=${code%,*} m=${code#*,}
  head -c $((k * 4096 * 25)) /dev/urandom | tee "$work/original" >"$work/file"
  bounded ceph-erasure-code-tool encode "plugin=ringcodec,k=$k,m=$m" 4096 "$(seq -s , 0 $((k + m - 1)))" "$work/file"
  rm "$work/file" "$work"/file.{0..3}
  bounded ceph-erasure-code-tool decode "plugin=ringcodec,k=$k,m=$m" 4096 "$(seq -s , "$m" $((k + m - 1)))" "$work/file"
  cmp "$work/original" "$work/file"
  echo "$k+$m decodes without its first $m chunks"
done

step "a 4+2 pool on $store"
fsid=$(cat /proc/sys/kernel/random/uuid)
port=$((20000 + RANDOM % 10000))
while (: <"/dev/tcp/127.0.0.1/$port") 2>/dev/null; do port=$((port + 1)); done
cat >>"$CEPH_CONF" <<CONF
fsid = $fsid
mon_host = v2:127.0.0.1:$port
public_addr = 127.0.0.1
cluster_addr = 127.0.0.1
auth_cluster_required = none
auth_service_required = none
auth_client_required = none
run_dir = $work
keyring = $work/keyring
log_file =
mon_cluster_log_file = $work/cluster.log
mon_data = $work/mon
mon_data_avail_crit = 0
paxos_propose_interval = 0.1
osd_data = $work/\$name
osd_objectstore = $store
osd_crush_chooseleaf_type = 0
osd_pool_default_pg_autoscale_mode = off
osd_mon_heartbeat_interval = 1
osd_max_backfills = 8
osd_recovery_sleep = 0
osd_recovery_sleep_hdd = 0
bluestore_block_create = true
bluestore_block_size = 1073741824
[mon]
public_addr = v2:127.0.0.1:$port
CONF
bounded monmaptool --create --fsid "$fsid" --addv a "[v2:127.0.0.1:$port]" "$work/monmap" >/dev/null
bounded ceph-mon -i a --mkfs --monmap "$work/monmap"
start mon ceph-mon -i a
for id in {0..6}; do add_osd "$id"; done
await osds_up 7

if bounded ceph osd erasure-code-profile set bad plugin=ringcodec k=10 m=4 prime=7 2>"$work/refusal"; then
  fail "a bad profile was accepted"
fi
grep 'ringcodec: the prime must' "$work/refusal"
admin osd erasure-code-profile set ring plugin=ringcodec k=4 m=2 crush-failure-domain=osd
admin osd erasure-code-profile get ring | grep -x prime=5
admin osd pool create pool 4 4 erasure ring
admin osd pool set pool min_size 4
[[ $store == memstore ]] || admin osd pool set pool allow_ec_overwrites true
await is_clean

mkdir "$work/objects"
for size in 0 1 4095 16384 16385 1000003 4194304 67108864; do
  head -c "$size" /dev/urandom >"$work/objects/$size"
  bounded rados -p pool put "$size" "$work/objects/$size"
done
if [[ $store == bluestore ]]; then
  for offset in 1 4090 16000 500001 999000; do
    head -c 5000 /dev/urandom >"$work/patch"
    bounded rados -p pool put 1000003 "$work/patch" --offset "$offset"
    dd if="$work/patch" of="$work/objects/1000003" bs=5000 seek="$offset" oflag=seek_bytes conv=notrunc status=none
  done
  echo "overwrote five parts of one object"
fi
read_all "from a whole pool"

read -ra first <<<"$(holders)"
kill_osds "${first[0]}" "${first[2]}"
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
