# shellcheck shell=bash
# Sourced after common.sh: installs Ceph, and builds the plugin into a private folder.
need_packages ceph-osd ceph-mon ceph-common libradospp-dev g++
make_work_folder
# shellcheck disable=SC2154 # common.sh sets it
plugins=$work/plugins
mkdir "$plugins"
ln -s /usr/lib/*/ceph/erasure-code/libec_{isa,jerasure,lrc}*.so "$plugins"
crates/ring-capi/ceph/build.sh "$plugins"

export CEPH_CONF=$work/ceph.conf
printf '[global]\nerasure_code_dir = %s\ncrash_dir = %s\n' "$plugins" "$work" >"$CEPH_CONF"

# Runs one of the programs in crates/ring-capi/ceph/tests inside Ceph's own tool.
run_in_ceph() {
  c++ -std=c++17 -O2 -fPIC -shared -Wall -Wextra -Werror "crates/ring-capi/ceph/tests/$1.cc" -o "$plugins/libec_$1.so"
  timeout 300 ceph-erasure-code-tool validate-profile "plugin=$1"
}
