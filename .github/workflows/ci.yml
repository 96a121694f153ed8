name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

defaults:
  run:
    shell: bash

env:
  CARGO_INCREMENTAL: 0
  RUSTUP_TOOLCHAIN: 1.95.0

jobs:
  tests:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-15-intel, macos-15, windows-2025, windows-11-arm]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      - if: runner.os == 'Linux'
        run: ci/test.sh
      - if: runner.os != 'Linux'
        run: cargo test --locked --workspace
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: python -m pip install ./crates/ring-py blake3 numpy pytest xxhash
      - run: python -m pytest crates/ring-py/tests
        env:
          PYTHONPATH: ci/models
      - run: cargo run --locked --release -- bench --label "GitHub $RUNNER" --json --plot "$RUNNER.svg" >"$RUNNER.json"
        env:
          RUNNER: ${{ matrix.os }}
      - uses: actions/upload-artifact@v4
        with:
          name: benchmark-${{ matrix.os }}
          path: ${{ matrix.os }}.*

  linux:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
          fetch-depth: 0
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal --component clippy,rustfmt
      - run: ci/lint.sh
      - run: ci/no-std.sh
      - run: ci/capi.sh
      - run: ci/package.sh
      - run: ci/python.sh
      - run: ci/models.sh
      - run: ci/fuzz.sh 10
      - run: ci/semver.sh

  emulated:
    runs-on: ubuntu-24.04
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - run: >
          rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal --component clippy
          --target aarch64-unknown-linux-gnu,i686-unknown-linux-gnu,s390x-unknown-linux-gnu,wasm32-unknown-unknown
      - run: ci/emulated.sh x86 aarch64 i686 s390x
      - run: ci/systems.sh wasm
      - run: ci/ceph.sh

  debian:
    runs-on: ubuntu-24.04
    container: rust:1.95.0-bookworm
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - run: ci/emulated.sh avx512
