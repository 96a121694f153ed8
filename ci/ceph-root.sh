# shellcheck shell=bash
# Sourced after common.sh: runs the script again in a Debian root with the Ceph of CEPH_RELEASE, whose only
# network is its own loopback. With CEPH_RELEASE=installed it runs here, on this machine's Ceph.
release=${CEPH_RELEASE:-18}
if [[ $release != installed ]]; then
  declare -A suites=([16]=bookworm [18]=trixie [20]=sid)
  [[ ${suites[$release]:-} ]] || fail "CEPH_RELEASE must be 16, 18, 20 or installed"
  need_packages mmdebstrap debian-archive-keyring
  sudo=()
  ((EUID == 0)) || sudo=(sudo)
  # shellcheck disable=SC2154 # common.sh sets it
  folder=$root/target/ceph-$release prefix=$root/target/ceph-prefix-$release

  if [[ ! -e $folder/ready ]]; then
    step "unpacking Ceph $release from Debian ${suites[$release]}"
    mkdir -p target && "${sudo[@]}" rm -rf "$folder"
    # shellcheck disable=SC2016 # apt expands this
    mapfile -t mirror < <(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
    "${sudo[@]}" mmdebstrap --quiet --variant=apt --dpkgopt='path-exclude=/usr/share/doc/*' --dpkgopt=force-unsafe-io \
      --aptopt="$(apt-config dump Acquire::Check-Valid-Until Acquire::Check-Date)" \
      --include=ceph-osd,ceph-mon,ceph-common,libradospp-dev,g++,iproute2 "${suites[$release]}" "$folder" "${mirror[@]}"
    "${sudo[@]}" touch "$folder/ready"
  fi
  DESTDIR='' LIBDIR='' crates/ring-capi/install.sh "$prefix" >/dev/null

  # Its mounts and daemons go with its namespaces, however it ends.
  # shellcheck disable=SC2016 # the inner shell expands these
  exec "${sudo[@]}" unshare --mount --net --pid --fork --kill-child sh -ec '
    mount -t proc proc "$1/proc"
    mount --rbind /dev "$1/dev"
    mount --bind -o ro . "$1/mnt"
    chroot "$1" ip link set lo up
    exec chroot "$@"' - "$folder" env -i PATH=/usr/sbin:/usr/bin CEPH_RELEASE=installed \
    RINGCODEC_PREFIX="/mnt/${prefix#"$root"/}" "/mnt/${script:?}" "$@"
fi
