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

/// How many descriptors a file server may have. It needs one for each file in the guest's cache.
uint32_t fileServerDescriptors();

/// `reports` is the writing end of a FileReports.
HelperCommand fileServerCommand(const Share& share, const MachineSpec& spec, int listener, int reports,
                                const Jail& jail, const Installation& installation);

} // namespace airlock
