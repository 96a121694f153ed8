# shellcheck shell=bash
# shellcheck disable=SC2154 # the script that sources this sets `work` and `store`
# Sourced after ceph-plugin.sh: a cluster of one monitor and seven OSDs on loopback.
readonly limit=900
deadline=$((SECONDS + limit))
declare -A daemons
groups=()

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
  for group in "${groups[@]}"; do
    state=$(timeout 5 ceph tell "$group" query 2>/dev/null) || return 1
    [[ $(grep -m 1 '"state"' <<<"$state") == *'"active+clean"'* ]] || return 1
  done
}

# usage: create_pool NAME GROUPS KEY=VALUE...
create_pool() {
  local id group
  admin osd erasure-code-profile set "$1" plugin=ringcodec crush-failure-domain=osd "${@:3}"
  admin osd pool create "$1" "$2" "$2" erasure "$1"
  admin osd pool set "$1" min_size 4
  [[ $store == memstore ]] || admin osd pool set "$1" allow_ec_overwrites true
  id=$(admin osd lspools | sed -n "s/ $1\$//p")
  for ((group = 0; group < $2; group++)); do groups+=("$id.$group"); done
}

start_cluster() {
  local fsid port id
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
}
