// Decides whether a VM uses KVM or is emulated. `start` and `doctor` both ask here, so they agree.
#pragma once

#include "engine/vm/machine.h"

#include <optional>

namespace airlock {

struct Config;
struct Environment;
struct Services;

/// Records that KVM passed its checks and then could not boot a VM. The record expires when the host reboots.
class KvmFailureRecord {
public:
    KvmFailureRecord(const Environment& environment, Backend& backend);

    /// How the boot failed. Nothing if there is no valid record from this boot of the host.
    std::optional<std::string> read() const;
    /// False if it cannot be saved.
    bool write(const std::string& cause) const;
    void remove() const;

private:
    std::filesystem::path path;
    Backend& backend;
};

/// Why this config's VM cannot be emulated, and what to change if anything helps. Nothing if it can be.
std::optional<std::string> whyNotEmulated(const Config& config, Backend& backend);

struct Acceleration {
    bool isUsed = false;
    /// A Failure if a start would be refused.
    Finding finding;
};

Acceleration examineAcceleration(const Config& config, const Services& services);

/// Whether a start uses KVM. An Error if vm.accel or the managed policy requires it, and it is not usable.
bool chooseAcceleration(const Config& config, const Services& services);

} // namespace airlock
