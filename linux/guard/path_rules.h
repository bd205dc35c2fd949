// The protection level of each path, based on its name alone.
#pragma once

#include "engine/workspace/path_pattern.h"

namespace airlock::guard {

/// From the weakest to the strongest.
enum class Level {
    Open,
    /// The host runs it without asking. The guest may only rewrite it with the same content.
    HostRun,
    /// The guest may read it, and nothing else.
    Protected,
    /// A file is absent, and a directory is empty.
    Masked,
    /// Like Masked, for airlock's own state.
    Hidden,
};

struct PathVerdict {
    Level level = Level::Open;
    /// The rule matches this exact path, not a parent directory.
    bool isExact = false;
    /// The strongest rule that may apply to something below it.
    Level below = Level::Open;
    /// This path is a parent in such a rule, so a symlink here would let the guest bypass the rule.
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
    /// Matching paths are exempt from HostRun, but not from stronger levels.
    std::vector<PathPattern> exceptions;

    /// Rules below `weakest` are skipped.
    PathVerdict find(std::string_view path, Level weakest = Level::HostRun) const;
};

/// The message for a refusal at this level.
const char* reasonFor(Level level);

} // namespace airlock::guard
