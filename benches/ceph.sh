#!/usr/bin/env bash
# Times the Ceph plugin beside isa and jerasure. Installs Debian 12's Ceph packages if need be.
# shellcheck source=ci/common.sh
source "$(dirname "$0")/../ci/common.sh"
# shellcheck source=ci/ceph-plugin.sh
source ci/ceph-plugin.sh
run_in_ceph bench
