name: Build

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  linux:
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm]
    runs-on: ${{ matrix.runner }}
    env:
      AIRLOCK_MIRROR: ${{ vars.DEBIAN_MIRROR }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/cache@v4
        with:
          path: ~/.cache/airlock-dev
          key: dev-${{ matrix.runner }}-${{ github.sha }}
          restore-keys: dev-${{ matrix.runner }}-
      - name: Allow user namespaces
        run: sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0
      - run: .ci/run
        if: runner.arch == 'X64'
      - run: ./dev package
      - uses: actions/upload-artifact@v4
        with:
          name: linux-${{ runner.arch }}
          path: dist
      - uses: actions/upload-artifact@v4
        if: runner.arch == 'ARM64'
        with:
          name: guest-files
          path: build/share/airlock

  macos:
    needs: linux
    runs-on: macos-26
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with:
          name: guest-files
          path: ${{ runner.temp }}/guest
      - run: ./dev package
        env:
          AIRLOCK_GUEST_FILES: ${{ runner.temp }}/guest
      - uses: actions/upload-artifact@v4
        with:
          name: macos
          path: dist/*.zip
