// Normalises a request's path, so that a script checks the same resource that the origin serves.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace airlock {

struct SettledPath {
    /// Includes the query. Unnecessary escapes are decoded, dot segments are resolved, and there is one leading slash.
    std::string seen;
    /// Segments were removed, so the origin too must get `seen` and not what the guest sent.
    bool resolved = false;
};

/// Nullopt if servers disagree on where the target leads, as with "/a/..%2Fb" or "/a/..;/b".
std::optional<SettledPath> settlePath(std::string_view target);

} // namespace airlock
