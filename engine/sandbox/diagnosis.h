// Whether this host can run a sandbox, and how to mend it if not.
#pragma once

#include "engine/vm/machine.h"

namespace airlock {

struct Installation;

std::filesystem::path builtInKernel(const Installation& installation);
std::filesystem::path builtInInitramfs(const Installation& installation);
/// The variant that brings neither.
bool isDistroless(const Installation& installation);

/// The back end's checks, then one for each of the files above.
std::vector<Finding> diagnose(Backend& backend, const Installation& installation);

} // namespace airlock
