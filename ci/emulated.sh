#!/usr/bin/env bash
# Other CPUs, under qemu and Bochs. Each run is told which back ends it must find.
# usage: ci/emulated.sh [x86] [avx512] [aarch64] [i686] [s390x]    The default is all of them.
# shellcheck source=ci/common.sh
source "$(dirname "$0")/common.sh"
need_packages qemu-user

vectors=(test --locked -p ring-codec --test vectors -- --show-output)
optimised=(test --locked --release --no-default-features -p ring-check -p ring-codec)

x86() {
  for cpu in qemu64:scalar,portable Haswell:scalar,portable,avx2; do
    step "x86-64 as ${cpu%:*}"
    # Optimised, because only there could the compiler leak a wider instruction into shared code.
    RING_EXPECT_BACKENDS=${cpu#*:} CARGO_TARGET_X86_64_UNKNOWN_LINUX_GNU_RUNNER="qemu-x86_64 -cpu ${cpu%:*}" \
      cargo "${optimised[@]}" --test vectors -- --show-output 2> >(grep -v "TCG doesn't support" >&2)
  done
}

# Natively if the CPU has it, since ci/test.sh has then run everything on it. RING_EMULATE=1 insists.
avx512() {
  if [[ -z ${RING_EMULATE:-} ]] && grep -qw avx512vl /proc/cpuinfo && grep -qw avx512bw /proc/cpuinfo; then
    step "AVX-512 on this CPU"
    RING_EXPECT_BACKENDS=scalar,portable,avx2,avx512 cargo "${optimised[@]}" --test vectors -- --show-output
    return
  fi
  step "AVX-512 under Bochs"
  local programs
  mapfile -t programs < <(cargo "${optimised[@]}" --test vectors --test specialised --test differential --no-run 2>&1 |
    grep -oP 'Executable .*\(\K[^)]+')
  ((${#programs[@]} == 3)) || fail "the tests did not build"
  # Bochs is hundreds of times slower than a CPU. The longest tests, the guard pages and the checks
  # of files, networks, ranges and forged datagrams, which add no kernels, are left out.
  local skipped=(every_prime_at_its_widest every_shard_count every_run_of_lost_neighbours over_several_rounds
    with_its_tiles ::network ::shard_ ::ranges ::datagram_reader)
  BOCHS_ARGUMENTS=${skipped[*]/#/--skip } \
    BOCHS_ENV='RING_EXPECT_BACKENDS=scalar,portable,avx2,avx512 PROPTEST_CASES=40' ci/bochs.sh "${programs[@]}"
}

aarch64() {
  step "aarch64 with NEON"
  # Only the crates that run kernels need to be built as users get them.
  local package optimised=("${optimised[@]}" --config profile.release.opt-level=1)
  for package in ring-codec ring-core ring-fec ring-simd; do optimised+=(--config "profile.release.package.$package.opt-level=3"); done
  ci/cross.sh aarch64 clippy --locked -p ring-simd -- -D warnings
  RING_EXPECT_BACKENDS=scalar,portable,neon ci/cross.sh aarch64 "${optimised[@]}" --test vectors -- --show-output
  PROPTEST_CASES=64 ci/cross.sh aarch64 "${optimised[@]}" --test patterns --test specialised --test differential \
    --test guard_pages --test selection
}

i686() {
  step "32-bit i686"
  RING_EXPECT_BACKENDS=scalar,portable ci/cross.sh i686 "${vectors[@]}"
}

s390x() {
  step "big-endian s390x"
  # The standard library may be built from source here, and unoptimised it takes minutes to emulate.
  CARGO_PROFILE_RELEASE_OPT_LEVEL=1 RING_EXPECT_BACKENDS=scalar,portable \
    ci/cross.sh s390x test --release --config profile.release.package.ring-simd.opt-level=0 "${vectors[@]:1}"
}

(($#)) || set -- x86 avx512 aarch64 i686 s390x
for machine in "$@"; do
  case $machine in
    x86) x86 ;;
    avx512) avx512 ;;
    aarch64) aarch64 ;;
    i686) i686 ;;
    s390x) s390x ;;
    *) fail "unknown machine $machine" ;;
  esac
done
