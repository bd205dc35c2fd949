// Whether this host can run a sandbox, and how to fix it if not.
#pragma once

#include "engine/vm/machine.h"

namespace airlock {

struct ConfigSources;
struct Installation;
struct Services;

std::filesystem::path builtInKernel(const Installation& installation);
std::filesystem::path builtInInitramfs(const Installation& installation);
/// Whether this is the distroless variant, which ships without a kernel and an initramfs.
bool isDistroless(const Installation& installation);

struct Diagnosis {
    /// The back end's checks, then one for each of the files above, then any error in the config.
    std::vector<Finding> findings;
    /// Whether a start would use KVM.
    bool isAccelerated = false;
};

/// Checks whether a sandbox could start with the config in `sources`.
Diagnosis diagnose(const ConfigSources& sources, const Services& services);

} // namespace airlock
