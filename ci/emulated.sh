#!/usr/bin/env bash
# Other CPUs under qemu. Each run is told which back ends it must find.
# usage: ci/emulated.sh [x86] [aarch64] [i686] [s390x]    The default is all of them.
# shellcheck source=ci/common.sh
source "$(dirname "$0")/common.sh"
need_packages qemu-user

vectors=(test --locked -p ring-codec --test vectors -- --show-output)

x86() {
  for cpu in qemu64:scalar,portable Haswell:scalar,portable,avx2; do
    step "x86-64 as ${cpu%:*}"
    # Optimised, because only there could the compiler leak a wider instruction into shared code.
    RING_EXPECT_BACKENDS=${cpu#*:} CARGO_TARGET_X86_64_UNKNOWN_LINUX_GNU_RUNNER="qemu-x86_64 -cpu ${cpu%:*}" \
      cargo test --locked --release --no-default-features -p ring-check -p ring-codec --test vectors -- --show-output 2> >(grep -v "TCG doesn't support" >&2)
  done
}

aarch64() {
  step "aarch64 with NEON"
  ci/cross.sh aarch64 clippy --locked -p ring-simd -- -D warnings
  local tests=(test --locked --release --no-default-features -p ring-check -p ring-codec)
  RING_EXPECT_BACKENDS=scalar,portable,neon ci/cross.sh aarch64 "${tests[@]}" --test vectors -- --show-output
  PROPTEST_CASES=64 ci/cross.sh aarch64 "${tests[@]}" --test patterns --test specialised --test differential --test guard_pages
}

i686() {
  step "32-bit i686"
  RING_EXPECT_BACKENDS=scalar,portable ci/cross.sh i686 "${vectors[@]}"
}

s390x() {
  step "big-endian s390x"
  # The standard library may be built from source here, and unoptimised it takes minutes to emulate.
  # The kernels get their debug settings, because inlining them without vectors takes longer still.
  local kernels=profile.release.package.ring-simd
  CARGO_PROFILE_RELEASE_OPT_LEVEL=1 RING_EXPECT_BACKENDS=scalar,portable \
    ci/cross.sh s390x test --release --config "$kernels.debug-assertions=true" "${vectors[@]:1}"
}

(($#)) || set -- x86 aarch64 i686 s390x
for machine in "$@"; do
  case $machine in
    x86) x86 ;;
    aarch64) aarch64 ;;
    i686) i686 ;;
    s390x) s390x ;;
    *) fail "unknown machine $machine" ;;
  esac
done
