// Gives a request's path one reading, so that a script judges the resource that the origin serves.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace airlock {

struct SettledPath {
    /// With the query. Needless escapes are decoded, dot segments resolved, and one slash leads.
    std::string seen;
    /// Segments were taken out, so the origin too must get `seen` and not what the guest sent.
    bool resolved = false;
};

/// Nothing if servers disagree on where the target leads, as with "/a/..%2Fb" or "/a/..;/b".
std::optional<SettledPath> settlePath(std::string_view target);

} // namespace airlock
