// The share mode of airlock's kernel, which keeps a share coherent with the host. kernel/patches has the other side.
//
// On a kernel without it, each of these does nothing.
#pragma once

#include "schema/supervisor.capnp.h"

#include <kj/io.h>

#include <filesystem>
#include <map>

namespace airlock::guest {

class ShareMode {
public:
    /// Sets how many descriptors each of the host's file servers has for the guest.
    void setDescriptors(uint32_t count) { descriptors = count; }
    /// For a share that has just been mounted at `root`.
    void enable(const std::filesystem::path& root, rpc::Mount::Reader share);
    bool isMissing() const { return lacksPatches; }

    void apply(rpc::Supervisor::ApplyChangesParams::Reader changes);

private:
    bool configure(int root, bool isWatched, bool hostLocks) const;

    uint32_t descriptors = 0;
    bool lacksPatches = false;
    /// The roots of the watched shares, by their tags.
    std::map<std::string, kj::AutoCloseFd> watched;
};

/// If `target` is inside a share, its mount stays in place even if the host replaces or removes that path.
void pinMount(const std::filesystem::path& target);

} // namespace airlock::guest
