// The virtiofsd that serves one share.
//
// In a jail its mount namespace holds nothing of the user's but the share, with the hidden folders
// covered. airlock-guard stands between it and the guarded paths. Nothing that the guest does, as root
// or with a kernel of its own, gets round either.
#pragma once

#include "engine/vm/machine.h"
#include "linux/vm/helper.h"

namespace airlock {

struct Installation;

/// A vhost-user connection that no other process can take part in.
struct VhostSocket {
    kj::AutoCloseFd listener;
    /// Already connected, for the VMM.
    kj::AutoCloseFd client;

    static VhostSocket make();
};

/// How many descriptors a file server may have. It needs one for each file in the guest's cache.
uint32_t fileServerDescriptors();

HelperCommand fileServerCommand(const Share& share, const MachineSpec& spec, int listener, const Jail& jail,
                                const Installation& installation);

} // namespace airlock
