// Mounts what the host shares. Called inside the container's root.
#pragma once

#include "guest/share_mode.h"

#include <filesystem>

namespace airlock::guest {

/// Creates the parent directories of `target`, and makes sure that `user` can traverse them.
void makeParentsOf(const std::filesystem::path& target, rpc::User::Reader user);

/// Mounts a host directory or file, or one of the caches on `disk`.
void mountShare(rpc::Mount::Reader share, rpc::User::Reader user, int disk, ShareMode& mode);

/// `target` must be a mount point.
void makeReadOnly(const std::filesystem::path& target);

} // namespace airlock::guest
