// The host information that a sandbox's bridge needs, collected during planning.
#pragma once

#include "engine/bridge/ssh_agent/ssh_keys.h"

#include <memory>

namespace airlock {

class Vault;

struct BridgePlan {
    /// A throwaway sandbox has no bridge.
    bool isOn = false;
    /// From the user's port settings.
    bool watchesPorts = false;
    bool forwardsPorts = false;
    /// The host's directories in which the guest can write.
    std::vector<std::filesystem::path> guestWritable;
    SshKeys ssh;
    /// The unlocked vault, if a service needs it. If unlocking failed, `vaultError` says why.
    std::shared_ptr<Vault> vault;
    std::string vaultError;
};

} // namespace airlock
