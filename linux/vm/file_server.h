// The virtiofsd that serves one share.
//
// Three layers keep it in the share, each without the others: a jail whose mount namespace holds nothing else of the
// user's, Landlock, and airlock-guard's check of every name. The guard also enforces masks and protected paths.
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

/// How many descriptors a file server has for the guest. It needs one for each file in the guest's cache.
uint32_t guestDescriptors();

struct FileServerChannels {
    int listener;
    /// The writing ends of a FileReports and of a ShareChangeReader. Without the latter, the share is not watched.
    int reports;
    int changes = -1;
    /// The share's index, by which its changes go.
    size_t number = 0;
};

HelperCommand fileServerCommand(const Share& share, const MachineSpec& spec, const FileServerChannels& channels,
                                const Jail& jail, const Installation& installation);

} // namespace airlock
