// What an action throws, as text.
#pragma once

#include "engine/host/error.h"

#include <functional>

namespace airlock::test {

/// Empty if it throws nothing.
inline std::string faultOf(const std::function<void()>& action) {
    try {
        action();
    } catch (...) {
        return describeCurrentException();
    }
    return "";
}

} // namespace airlock::test
