/* Linked into every program of a sanitized build. */

/* The leak checker needs ptrace, which the tests' namespaces deny it. The soak and the fuzzers look for leaks. */
const char* __asan_default_options(void) {
    return "detect_leaks=0:abort_on_error=1:detect_stack_use_after_return=0";
}

const char* __ubsan_default_options(void) {
    return "print_stacktrace=1";
}

/* Qt and KJ are not instrumented, so their own locks are invisible. */
const char* __tsan_default_options(void) {
    return "halt_on_error=1:ignore_noninstrumented_modules=1";
}
