// Checks on text that show the text when they fail.
#pragma once

#include "tests/unit/proxy/support/rig.h"

#include <QTest>

#define EXPECT_IN(text, part)                                                                                          \
    do {                                                                                                               \
        const std::string whole = text;                                                                                \
        QVERIFY2(whole.contains(part), whole.substr(0, 3500).c_str());                                                 \
    } while (false)

namespace airlock::test {

/// The message of what `action` throws, or "".
inline std::string errorOf(const std::function<void()>& action) {
    try {
        action();
    } catch (const std::exception& fault) {
        return fault.what();
    }
    return "";
}

} // namespace airlock::test
