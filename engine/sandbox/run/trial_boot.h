// `airlock doctor --boot`: proves that a sandbox can run, by running a command in one.
#pragma once

#include "engine/sandbox/plan/services.h"
#include "engine/vm/machine.h"

namespace airlock {

struct TrialBoot {
    Finding finding;
    bool wasAccelerated = false;
};

/// Boots the built-in image in a temporary project. Of the config in `sources` it uses only what selects the
/// hypervisor. KVM is tried again even if it has failed before. Throws Cancelled once `interrupted` resolves.
TrialBoot tryBoot(const ConfigSources& sources, const Services& services, kj::AsyncIoContext& io,
                  kj::Promise<void> interrupted);

} // namespace airlock
