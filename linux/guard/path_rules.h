// How far each path is kept from the guest, going by its name alone.
#pragma once

#include "engine/workspace/path_pattern.h"

namespace airlock::guard {

/// From the weakest to the strongest.
enum class Level {
    Open,
    /// The host runs it unasked. The guest may write it only with the content that it has.
    HostRun,
    /// The guest may read it, and nothing else.
    Protected,
    /// A file is absent, and a directory is empty.
    Masked,
    /// As a mask, for airlock's own state.
    Hidden,
};

struct PathVerdict {
    Level level = Level::Open;
    /// The rule names this very path, and not a directory above it.
    bool isExact = false;
    /// The strongest rule that may apply to something below it.
    Level below = Level::Open;
    /// Such a rule names this path on its way, so a symlink here would lead the host around the rule.
    bool isOnTheWay = false;

    bool isConcealed() const { return level >= Level::Masked; }
    void add(const PathVerdict& other);
};

struct PathRule {
    Level level;
    PathPattern pattern;

    bool operator==(const PathRule&) const = default;
};

struct PathRules {
    std::vector<PathRule> rules;
    /// Lift HostRun, and nothing stronger.
    std::vector<PathPattern> exceptions;

    /// Rules below `weakest` are skipped.
    PathVerdict find(std::string_view path, Level weakest = Level::HostRun) const;
};

/// For a refusal.
const char* reasonFor(Level level);

} // namespace airlock::guard
