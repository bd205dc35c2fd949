// What a running sandbox says about itself.
#pragma once

#include "engine/policy/policy.h"

namespace airlock {

struct SandboxInfo {
    std::string image;
    bool accelerated = false;
    /// What runs if no command is given, and where.
    std::vector<std::string> command;
    std::string directory;
    bool learning = false;
    /// Who manages the policy of this machine, if anyone does, and how far they let it go.
    std::string lockedBy;
    PolicyMode loosestMode = PolicyMode::AllowAlways;
};

} // namespace airlock
