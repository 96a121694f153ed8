name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

env:
  CARGO_INCREMENTAL: 0
  RUSTUP_TOOLCHAIN: 1.95.0

jobs:
  native:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal --component clippy,rustfmt
      - run: ci/lint.sh
      - run: ci/test.sh
      - run: ci/no-std.sh
      - run: ci/capi.sh
      - run: ci/package.sh
      - run: ci/models.sh
      - run: ci/fuzz.sh 10

  emulated:
    runs-on: ubuntu-24.04
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
      - run: >
          rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal --component clippy
          --target aarch64-unknown-linux-gnu,i686-unknown-linux-gnu,s390x-unknown-linux-gnu
      - run: ci/emulated.sh x86 aarch64 i686 s390x

  debian:
    runs-on: ubuntu-24.04
    container: rust:1.95.0-bookworm
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - run: ci/ceph.sh
      - run: ci/emulated.sh avx512
