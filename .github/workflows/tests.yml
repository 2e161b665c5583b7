name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  tests:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - run: .ci/run

  packaging:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - run: .ci/packaging

  matrix:
    name: ${{ matrix.job }}
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        include:
          - job: lowest
          - job: numpy-2.3
          - job: python-3.13
            python: "3.13"
          - job: newest
            python: "3.14"
          - job: clang
            packages: clang libomp-dev
          - job: serial
          - job: arm64
            packages: g++-aarch64-linux-gnu qemu-user
          - job: windows
            packages: g++-mingw-w64-x86-64-posix wine wine64
          - job: associative
          - job: avx2
            packages: valgrind
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python || '3.11' }}
      - if: matrix.packages
        run: sudo apt-get update && sudo apt-get install --yes ${{ matrix.packages }}
      - run: .ci/matrix ${{ matrix.job }}
