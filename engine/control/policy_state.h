// What a running sandbox says about the policy that is in force.
#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <vector>

namespace airlock {

struct ReloadResult {
    /// Why the config was not applied. Its denials take effect anyway, if its network section could be read.
    std::string error;
    /// The sandbox has no value for these. A client can look in the vault, and reload with what it finds.
    std::vector<std::string> missingVariables;
    /// The changed keys that take effect only after a restart.
    std::vector<std::string> needsRestart;
};

struct LiveVerdict {
    bool allowed = false;
    /// A sentence that names the rule or the grant.
    std::string text;
    /// The verdict of the loaded config alone, without this run's approvals and mode changes.
    bool allowedByConfig = false;
};

/// An answer that lasts for 15 minutes or for the run.
struct GrantInfo {
    uint64_t id = 0;
    bool allow = false;
    std::vector<std::string> patterns;
    std::optional<std::chrono::seconds> timeLeft;
};

} // namespace airlock
