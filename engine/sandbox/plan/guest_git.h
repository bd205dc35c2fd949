// Git's system-wide settings in the guest: the host user's identity, and [git.config].
#pragma once

#include "engine/config/config.h"

namespace airlock {

struct Environment;

/// The guest's /etc/gitconfig includes it.
inline constexpr const char* guestGitConfigPath = "/airlock/etc/gitconfig";

/// Empty if there is nothing to set. No other setting of the host's is read, since those may hold credentials.
std::string guestGitConfig(const GitConfig& config, const std::filesystem::path& project,
                           const Environment& environment);

} // namespace airlock
