// `airlock doctor --boot`: proves that a sandbox can run, by running a command in one.
#pragma once

#include "app/cli/commands.h"
#include "engine/vm/machine.h"

namespace airlock {

class EventSink;

struct TrialBoot {
    Finding finding;
    bool wasAccelerated = false;
    /// 128 + n if signal n ended it, or else 0.
    int interruption = 0;
};

/// Boots the built-in image in a temporary project. Of the config in `sources` it uses only what selects the
/// hypervisor. KVM is tried again even if it has failed before.
TrialBoot tryBoot(const ConfigSources& sources, EventSink& events, CommandContext context);

} // namespace airlock
