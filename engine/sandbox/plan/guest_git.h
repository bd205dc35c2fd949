// Git's system-wide settings in the guest: the host user's identity, and [git.config].
#pragma once

#include "engine/config/config.h"

namespace airlock {

struct Environment;

/// The guest's /etc/gitconfig includes it.
inline constexpr const char* guestGitConfigPath = "/airlock/etc/gitconfig";

/// The keys user.name, author.email and the like. Git is asked in the project, so that an `includeIf` for it counts.
std::map<std::string, std::string> hostIdentityFor(const std::filesystem::path& project,
                                                   const Environment& environment);

/// Empty if there is nothing to set. No other setting of the host's is read, since those may hold credentials.
std::string guestGitConfig(const GitConfig& config, const std::filesystem::path& project,
                           const Environment& environment);

} // namespace airlock
