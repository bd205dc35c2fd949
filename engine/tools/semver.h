// Versions and ranges of versions, as npm reads them.
#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace airlock {

struct SemanticVersion {
    std::array<uint64_t, 3> numbers{};
    std::vector<std::string> prerelease;

    /// Nothing unless it names exactly one version. A leading "v" or "=" and build metadata are dropped.
    static std::optional<SemanticVersion> parse(std::string_view text);
    std::string text() const;

    std::strong_ordering operator<=>(const SemanticVersion& other) const;
    bool operator==(const SemanticVersion& other) const = default;
};

class VersionRange {
public:
    /// Such as "^1.2", ">=2 <4 || 5.x" or "1.0 - 2.0". Nothing for a dist-tag or anything else.
    static std::optional<VersionRange> parse(std::string_view text);

    /// A prerelease counts only if the range names a prerelease of the same version.
    bool contains(const SemanticVersion& version) const;
    /// No version in the range is lower.
    SemanticVersion lowerBound() const;

    struct Bound {
        bool isUpper = false;
        bool isInclusive = true;
        SemanticVersion version;
    };

private:
    /// A version must be within all the bounds of any one of these.
    std::vector<std::vector<Bound>> alternatives;
};

} // namespace airlock
