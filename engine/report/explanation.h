// Whether a config would let a destination through, and why. Nothing is resolved or dialled.
#pragma once

#include "engine/config/config.h"

namespace airlock {

struct Explanation {
    bool allowed = false;
    /// A sentence that names the rule and its file.
    std::string text;
};

/// `typed` is HOST, HOST:PORT or a URL; the port is 443 unless it says otherwise. Anything else is an Error.
Explanation explain(const NetworkConfig& network, std::string_view typed);

} // namespace airlock
