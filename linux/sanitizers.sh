# shellcheck shell=bash
# The sanitized builds, in build/asan and build/tsan, and the fuzzers. Sourced after commands.sh.

# build_sanitized asan|tsan [TARGET...]: after a plain build, from which it takes the static programs.
build_sanitized() {
    local list=thread
    [ "$1" = tsan ] || list=address,undefined,fuzzer-no-link
    step "Building with -fsanitize=$list"
    configure "$BUILD/$1" -DAIRLOCK_SANITIZE=$list
    ln -sfn ../fixtures "$BUILD/$1/fixtures"
    in_toolchain ninja -C "$BUILD/$1" -j"$(nproc)" "${@:2}" >&2
}

# The quick suites under ASan and UBSan, and those that cross from the engine's thread to Qt's under TSan.
test_sanitized() {
    build_sanitized asan quick_suites
    run_suites "$BUILD/asan" -- --label-exclude slow
    build_sanitized tsan desktop_story_test desktop_terminal_test airlock
    run_suites "$BUILD/tsan" -- --tests-regex 'desktop_(story|terminal)_test'
}

dev_fuzz() {
    local seconds=600 fuzzer=$BUILD/asan/tests/fuzz/fuzzer targets target
    if [ "${1:-}" = --seconds ]; then seconds=$2 && shift 2; fi
    build_sanitized asan fuzzer
    read -ra targets <<<"${*:-$(in_toolchain "$fuzzer" | xargs)}"
    for target in "${targets[@]}"; do mkdir -p "$CACHE/corpus/$target"; done
    step "Fuzzing ${targets[*]}, for $seconds seconds each. Their logs and what breaks them go to $BUILD/asan"
    # shellcheck disable=SC2016 # the inner shell expands them
    printf '%s\n' "${targets[@]}" | in_toolchain --offline env ASAN_OPTIONS=detect_leaks=1 xargs -P "$(nproc)" -I{} sh -c '
        AIRLOCK_FUZZ_TARGET={} "$@" -artifact_prefix="$0/{}-" 2>"$0/{}.log" || { tail -n 60 "$0/{}.log"; exit 1; }
        echo "{}: $(grep ^Done "$0/{}.log")"' "$BUILD/asan" \
        "$fuzzer" "$CACHE/corpus/{}" -max_total_time="$seconds" -max_len=4096 -timeout=10
}
