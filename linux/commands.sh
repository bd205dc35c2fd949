# shellcheck shell=bash
# The commands of ./dev. Sourced after fixtures.sh.

BUILD=$SOURCE_DIR/build

configure() {
    # A build folder made in another root, or at another path, points at things that may be gone.
    local identity="$SOURCE_DIR $ROOT"
    [ "$(cat "$BUILD/.configured" 2>/dev/null)" != "$identity" ] || return 0
    step "Configuring"
    in_toolchain cmake --preset default --fresh --log-level=WARNING >&2
    echo "$identity" >"$BUILD/.configured"
}

# shellcheck disable=SC2120 # ./dev passes the targets
dev_build() {
    configure
    step "Building"
    in_toolchain ninja -C "$BUILD" -j"$(nproc)" "${@:-airlock}" >&2
}

dev_run() {
    dev_build
    local demo=$BUILD/demo
    [ -d "$demo" ] || cp -r "$SOURCE_DIR/resources/demo" "$demo"
    cd "$demo" || exit
    exec "$BUILD/bin/airlock" start "$@"
}

dev_test() {
    local selection=(--label-exclude slow) user=()
    fixture debian
    if [ "${1:-}" = --all ]; then
        fixture runtimes
        selection=()
        shift
    fi
    [ $# = 0 ] || selection+=(--tests-regex "$1")
    dev_build all

    if [ $# = 0 ]; then
        step "Booting a VM on the host itself, as $(id -un)"
        "$SOURCE_DIR/tests/host_smoke.sh" "$BUILD/bin/airlock"
    fi

    # Root passes checks that users fail, so the suites never run as root.
    mkdir -p "$BUILD/Testing"
    if [ "$(id -u)" = 0 ]; then
        chown -R nobody "$BUILD/Testing"
        user=(setpriv --reuid=nobody --regid=nogroup --clear-groups --inh-caps=-all)
    fi
    step "Testing"
    in_toolchain --sealed "${user[@]}" env -i PATH=/usr/sbin:/usr/bin LC_ALL=C.UTF-8 HOME=/nonexistent \
        ctest --test-dir "$BUILD" --parallel "$(nproc)" --output-on-failure --no-tests=error "${selection[@]}"
}

dev_lint() {
    dev_build all # clang-tidy reads the generated headers, and its cache the compiler's dependency lists
    in_toolchain python3 linux/lint.py "$@"
}

dev_bench() {
    fixture mitmproxy bookworm # Debian 13 has none
    dev_build airlock benchmarks
    in_toolchain --offline python3 -B tests/bench/bench.py "$@"
}

dev_inside() { in_toolchain --offline "$@"; }
