// A machine run by Cloud Hypervisor. Not yet run against the real program.
//
// Its sockets need paths, so they lie in a folder that only their owner can enter. The guest listens
// on vsock ports, which the VMM offers through one Unix socket: the host never opens AF_VSOCK.
#pragma once

#include "linux/vm/helper_machine.h"

namespace airlock {

inline constexpr const char* cloudHypervisorProgram = "cloud-hypervisor";

kj::Own<Machine> startCloudHypervisor(const MachineSpec& spec, Workshop workshop);

} // namespace airlock
