// QEMU's command line for a machine: the `microvm` board, with virtio devices and nothing else.
#pragma once

#include "engine/vm/machine.h"
#include "linux/qemu/helper.h"

namespace airlock {

struct Installation;

inline constexpr const char* qemuProgram = "qemu-system-x86_64";

/// The board has 24 virtio slots; the disk, the ports and the entropy source take three.
inline constexpr size_t maxShares = 21;

/// The sockets that QEMU inherits.
struct QemuSockets {
    int control;
    int network;
    /// One for each share.
    std::vector<int> fileServers;
};

/// The guest's console goes to stdout.
HelperCommand qemuCommand(const MachineSpec& spec, const QemuSockets& sockets, const Installation& installation);

} // namespace airlock
