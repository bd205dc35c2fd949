// Mounts what the host shares. Called inside the container's root.
#pragma once

#include "guest/share_mode.h"

#include <filesystem>

namespace airlock::guest {

/// Makes the folders that lead to `target`, so that `user` can reach it.
void makeWayTo(const std::filesystem::path& target, rpc::User::Reader user);

/// Mounts a host folder or file, or one of the caches on `disk`.
void mountShare(rpc::Mount::Reader share, rpc::User::Reader user, int disk, ShareMode& mode);

/// For a mount point.
void makeReadOnly(const std::filesystem::path& target);

} // namespace airlock::guest
