// A machine run by Cloud Hypervisor. Not yet run against the real program.
//
// Its sockets need paths, so they are in a directory that only its owner can enter. The guest listens on vsock ports,
// which the VMM exposes through one Unix socket: the host never opens AF_VSOCK.
#pragma once

#include "linux/vm/helper_machine.h"
#include "linux/vm/qemu.h"

namespace airlock {

inline constexpr const char* cloudHypervisorProgram = "cloud-hypervisor";

struct CloudHypervisorVersion {
    unsigned majorNumber = 0;
    unsigned minorNumber = 0;

    auto operator<=>(const CloudHypervisorVersion&) const = default;
};

/// Throws if the installed program is too old to be safe, or does not print its version.
CloudHypervisorVersion checkCloudHypervisor(const Installation& installation);

/// The value of --cpus.
std::string cloudHypervisorCpus(const MachineSpec& spec, CloudHypervisorVersion version, Architecture architecture);

kj::Own<Machine> startCloudHypervisor(const MachineSpec& spec, MachineDependencies dependencies);

} // namespace airlock
