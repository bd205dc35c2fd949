# shellcheck shell=bash
# The commands of ./dev. Sourced after fixtures.sh.

BUILD=$SOURCE_DIR/build

# configure FOLDER [OPTION...]
configure() {
    # A build folder made in another root, or at another path, points at things that may be gone.
    local identity="$SOURCE_DIR $ROOT"
    [ "$(cat "$1/.configured" 2>/dev/null)" != "$identity" ] || return 0
    step "Configuring"
    in_toolchain cmake --preset default --fresh --log-level=WARNING -B "$@" >&2
    echo "$identity" >"$1/.configured"
}

dev_build() {
    if [ "${1:-}" = --arm64 ]; then
        build_arm64 "${@:2}"
        return
    fi
    configure "$BUILD"
    step "Building"
    in_toolchain ninja -C "$BUILD" -j"$(nproc)" "${@:-programs}" >&2
}

dev_run() {
    local demo opens_app=${DISPLAY:-}${WAYLAND_DISPLAY:-}
    [ $# = 0 ] || opens_app=
    if [ -n "$opens_app" ]; then dev_build; else dev_build airlock; fi
    demo=$BUILD/demo
    [ -d "$demo" ] || cp -r "$SOURCE_DIR/resources/demo" "$demo"
    cd "$demo" || exit
    [ -z "$opens_app" ] || exec "$BUILD/bin/airlock-gui" "$demo"
    exec "$BUILD/bin/airlock" start "$@"
}

# prepare_slow_suites PATTERN: readies what those that match need.
prepare_slow_suites() {
    local suite
    if [[ runtimes_test =~ $1 ]]; then fixture runtimes; fi
    if [[ vite_test =~ $1 ]]; then fixture_web; fi
    if [[ docker_test =~ $1 ]]; then fixture docker; fi
    if [[ real_packs_test =~ $1 ]]; then fixture_mirror debian && fixture_mirror vendors && fixture github; fi
    if [[ dockerfile_test =~ $1 ]]; then fixture_mirror debian; fi
    if [[ real_agents_test =~ $1 ]]; then fixture_agents && fixture github; fi
    if [[ desktop_first_run_test =~ $1 || real_agents_bridge_test =~ $1 ]]; then fixture_agents; fi
    if [[ packages_test =~ $1 ]]; then
        fixture_agents
        for suite in bookworm trixie; do fixture clean $suite clean-$suite; done
    fi
    if [[ packages_test =~ $1 || backends_test =~ $1 || kubernetes_test =~ $1 ]]; then dev_package; fi
    if [[ backends_test =~ $1 ]]; then
        build_arm64 programs network_peer
        fixture_arm64
    fi
}

# run_suites DIRECTORY [WRAPPER...] -- CTEST_OPTION...
run_suites() {
    local directory=$1 user=() wrapper=()
    while shift && [ "$1" != -- ]; do wrapper+=("$1"); done
    # Root passes checks that users fail, so the suites never run as root.
    mkdir -p "$directory/Testing"
    if [ "$(id -u)" = 0 ]; then
        chown -R nobody "$directory/Testing"
        user=(setpriv --reuid=nobody --regid=nogroup --clear-groups --inh-caps=-all)
    fi
    ulimit -Sn "$(ulimit -Hn)" # some hold thousands of connections
    step "Testing"
    # One more than there are cores, since some mostly wait.
    in_toolchain --sealed "${user[@]}" env -i PATH=/usr/sbin:/usr/bin LC_ALL=C.UTF-8 HOME=/nonexistent \
        "${wrapper[@]}" ctest --test-dir "$directory" --parallel "$(($(nproc) + 1))" --output-on-failure \
        --no-tests=error "${@:2}"
}

dev_test() {
    local selection=(--label-exclude slow) all=
    fixture debian
    fixture ssh
    fixture_mcp
    if [ "${1:-}" = --all ]; then
        selection=() all=yes
        shift
        prepare_slow_suites "${1:-}"
    fi
    [ $# = 0 ] || selection+=(--tests-regex "$1")
    dev_build all

    if [ $# = 0 ]; then
        step "Booting a VM on the host itself, as $(id -un)"
        "$SOURCE_DIR/tests/host_smoke.sh" "$BUILD/bin/airlock"
    fi
    case ${1:-} in
    sanitized) test_sanitized ;;
    arm64) test_arm64 ;;
    *) run_suites "$BUILD" -- "${selection[@]}" ;;
    esac
    if [ $# = 0 ] && [ -n "$all" ]; then
        test_sanitized
        test_arm64
    fi
}

dev_lint() {
    if [ "${1:-}" = --all ]; then
        shift
        validate_manifests
        dev_build
        cross_compile_macos
    fi
    dev_build all # clang-tidy reads the generated headers, and its cache the compiler's dependency lists
    in_toolchain python3 -B linux/lint.py "$@"
}

dev_bench() {
    fixture debian
    fixture_web
    fixture mitmproxy bookworm # Debian 13 has none
    fixture_mirror debian
    fixture_released
    dev_build programs benchmarks
    in_toolchain --offline python3 -B tests/bench/bench.py "$@"
}

# shellcheck disable=SC2120 # ./dev passes the names
dev_package() {
    dev_build
    if [[ ${*:-image} = *image* ]]; then debian_system linux/package/image-packages.txt trixie image-base; fi
    step "Packaging"
    in_toolchain python3 -B linux/package/package.py "$@"
}

dev_install() {
    dev_package tarball
    AIRLOCK_INSTALL_DIR=${1:-$HOME/.local}/bin "$SOURCE_DIR/install.sh" --desktop "$SOURCE_DIR/dist"
}

dev_screenshots() {
    local folder=$BUILD/screenshots
    fixture_agents
    dev_build programs screenshots desktop_first_run_test
    mkdir -p "$folder/small"
    in_toolchain --offline env AIRLOCK_TEST_SCREENS="$folder" "$BUILD/tests/desktop/screenshots"
    in_toolchain --offline env AIRLOCK_TEST_SCREENS="$folder/small" "$BUILD/tests/desktop/screenshots" --small
    in_toolchain --offline env AIRLOCK_TEST_SCREENS="$folder" QTEST_FUNCTION_TIMEOUT=3600000 "$BUILD/tests/desktop/desktop_first_run_test"
    cp "$folder"/{claude-working-dark,claude-new-project-light,claude-changes-light,network-light}.png "$SOURCE_DIR/docs/images"
    step "Every page, in both themes, is in $folder"
}

dev_inside() { in_toolchain --offline "$@"; }
