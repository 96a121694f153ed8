#!/bin/sh
# Prints the version of the installed Ceph, and fails unless the plugin is known to fit it.
set -eu
# Add a version only after comparing ceph_abi.h with its headers.
compared='16.2.15 18.2.7 20.2.4'

fail() {
  echo "error: $*" >&2
  exit 1
}

daemon=$({ ceph-osd --version || ceph-mon --version; } 2>/dev/null | sed -n 's/^ceph version \([^ ]*\).*/\1/p')
headers=$({ dpkg-query -W -f '${Version}' libradospp-dev || rpm -q --qf '%{VERSION}' libradospp-devel; } 2>/dev/null |
  sed -n 's/^\([0-9]*:\)\{0,1\}\([0-9][0-9.]*\).*/\2/p')
version=${daemon:-$headers}
[ -n "$version" ] || fail "cannot tell Ceph's version: install ceph-osd, or the package libradospp-dev"
[ "${headers:-$version}" = "${version%%-*}" ] || fail "Ceph's daemons are $daemon, but its headers are $headers"
for known in $compared; do
  [ "$version" != "$known" ] || { echo "$version" && exit; }
done
fail "this is Ceph $version, and the plugin's interface has been compared only with $compared.
A mismatch could corrupt a pool. To port it, as docs/ceph.md explains:
  1. Compare ceph_abi.h and ceph_shards.h with that version's own headers.
  2. Check that its OSD codes only whole stripe units, or whole 4 KiB pages on the optimised path.
  3. Add $version to $0.
  4. Run CEPH_RELEASE=installed ci/ceph.sh."
