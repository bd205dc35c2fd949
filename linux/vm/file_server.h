// The virtiofsd that serves one share.
//
// Three independent layers confine it to the share: a jail whose mount namespace has no other files of the user,
// Landlock, and airlock-guard's check of every name. The guard also enforces masks and protected paths.
#pragma once

#include "engine/vm/machine.h"
#include "linux/vm/helper.h"

namespace airlock {

struct Installation;

/// A vhost-user connection that no other process can join.
struct VhostSocket {
    kj::AutoCloseFd listener;
    /// Already connected, for the VMM.
    kj::AutoCloseFd client;

    static VhostSocket make();
};

/// How many descriptors a file server has for the guest. It needs one for each file in the guest's cache.
uint32_t guestDescriptors();

struct FileServerChannels {
    int listener;
    /// The write ends of a FileReports and of a ShareChangeReader. Without `changes`, the share is not watched.
    int reports;
    int changes = -1;
    /// The share's index, which identifies it in each change.
    size_t number = 0;
};

HelperCommand fileServerCommand(const Share& share, const MachineSpec& spec, const FileServerChannels& channels,
                                const Jail& jail, const Installation& installation);

} // namespace airlock
