// A VM that runs one script for a sandbox that is being planned, and is then discarded with its disk.
//
// It has none of that sandbox's files, variables, secrets, forwards or daemons. Its traffic goes into the same audit
// log.
#pragma once

#include "engine/sandbox/plan/plan.h"

namespace airlock {

struct ThrowawayJob {
    /// Such as "Installing the pack git".
    std::string title;
    Image image;
    NetworkConfig network;
    /// How to allow a host that was blocked.
    std::string howToAllow;
    /// A host directory that the script finds at /input, read-only. May be empty.
    std::filesystem::path input;
    /// It runs as root.
    std::vector<std::string> command;
    std::vector<std::string> environment;
    bool harden = true;
};

/// Blocks. Returns the file in `directory` that holds the command's standard output. Its errors are shown as they come.
std::filesystem::path runInThrowawaySandbox(ThrowawayJob job, const SandboxPlan& owner,
                                            const std::filesystem::path& directory, Services services);

} // namespace airlock
