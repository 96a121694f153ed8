# shellcheck shell=bash
# Sourced after ceph-root.sh: builds the plugin into a private folder.
make_work_folder
# shellcheck disable=SC2154 # common.sh sets it
plugins=$work/plugins
mkdir "$plugins"
find /usr/lib* -path '*/ceph/erasure-code/libec_*.so' ! -name '*ringcodec*' -exec ln -s {} "$plugins" \;
crates/ring-capi/ceph/build.sh "$plugins"
version=$(crates/ring-capi/ceph/version.sh)
release=${version%%.*}

export CEPH_CONF=$work/ceph.conf
printf '[global]\nerasure_code_dir = %s\ncrash_dir = %s\n' "$plugins" "$work" >"$CEPH_CONF"

compile() {
  c++ -std=c++20 -Wall -Wextra -Werror -DRINGCODEC_CEPH_VERSION="\"$version\"" -DRINGCODEC_CEPH_RELEASE="$release" \
    "crates/ring-capi/ceph/tests/$1.cc" "${@:2}"
}

# Runs one of the programs in crates/ring-capi/ceph/tests inside Ceph's own tool.
run_in_ceph() {
  compile "$1" "${@:2}" -fPIC -shared -o "$plugins/libec_$1.so"
  timeout 300 ceph-erasure-code-tool validate-profile "plugin=$1"
}
