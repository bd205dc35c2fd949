// Checks whose failure shows the text that was looked at.
#pragma once

#include <string>

/// Checks that a command exited with 0 and printed exactly `expected`.
#define VERIFY_PRINTS(command, expected)                                                                               \
    do {                                                                                                               \
        const auto verified = (command);                                                                               \
        QVERIFY2(verified.code == 0 && verified.out == (expected), verified.report());                                 \
    } while (false)

/// Checks that a command exited with `exitCode` and that its stderr contains `phrase`.
#define VERIFY_FAILS(command, exitCode, phrase)                                                                        \
    do {                                                                                                               \
        const auto verified = (command);                                                                               \
        QVERIFY2(verified.code == (exitCode) && verified.err.contains(phrase), verified.report());                     \
    } while (false)

#define VERIFY_HOLDS(text, phrase)                                                                                     \
    do {                                                                                                               \
        const std::string held(text);                                                                                  \
        QVERIFY2(held.contains(phrase), held.c_str());                                                                 \
    } while (false)

/// Checks that `text`, which is evaluated again and again, eventually contains `phrase`. It needs service.h.
#define VERIFY_SOON(text, phrase)                                                                                      \
    do {                                                                                                               \
        std::string held;                                                                                              \
        const bool came = airlock::test::eventually([&] { return (held = (text)).contains(phrase); });                 \
        QVERIFY2(came, held.c_str());                                                                                  \
    } while (false)
