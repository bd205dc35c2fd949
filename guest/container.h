// What ordinary programs expect to find in a Linux container. Called inside the container's root.
#pragma once

#include "schema/supervisor.capnp.h"

#include <filesystem>

namespace airlock::guest {

/// /proc, /sys and a /dev without the VM's own disks and ports.
void mountKernelFilesystems(bool nestedKvm);

/// The host name, the resolver's files, /tmp and the kernel's settings.
void configureSystem(kj::StringPtr hostname);

/// Makes the folders that lead to `target`, so that `user` can reach it.
void makeWayTo(const std::filesystem::path& target, rpc::User::Reader user);

/// Mounts a host folder or file, or one of the caches on `disk`.
void mountShare(rpc::Mount::Reader share, rpc::User::Reader user, int disk);

/// For a mount point.
void makeReadOnly(const std::filesystem::path& target);

} // namespace airlock::guest
