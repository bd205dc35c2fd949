// What an action throws, as text.
#pragma once

#include "engine/base/error.h"

#include <functional>

namespace airlock::test {

/// Empty if it throws nothing.
inline std::string errorOf(const std::function<void()>& action) {
    try {
        action();
    } catch (...) {
        return describeCurrentException();
    }
    return "";
}

} // namespace airlock::test
