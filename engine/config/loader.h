// Finds, reads, merges and checks a project's configuration.
#pragma once

#include "engine/config/config.h"

namespace airlock {

/// What the host has, which sets the VM's defaults and its upper limit on memory.
struct HostCapacity {
    unsigned cpus = 1;
    uint64_t memory = 0;

    static HostCapacity ofThisMachine();
};

/// With no file at all, the result holds the defaults. A fault is a ConfigError that gives the
/// file, the line, the key and what was expected.
Config loadConfig(const std::filesystem::path& project, const std::filesystem::path& home, HostCapacity capacity);

} // namespace airlock
