#!/usr/bin/env bash
# Times the Ceph plugin beside isa, in the release that CEPH_RELEASE names, as for ci/ceph.sh.
# shellcheck source=ci/common.sh
source "$(dirname "$0")/../ci/common.sh"
script=benches/ceph.sh
# shellcheck source=ci/ceph-root.sh
source ci/ceph-root.sh
# shellcheck source=ci/ceph-plugin.sh
source ci/ceph-plugin.sh
run_in_ceph bench -O2
