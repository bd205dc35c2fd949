// What the guest gets to see of the host's files: the project and the mounts, without the hidden paths.
#pragma once

#include "engine/sandbox/plan/protection.h"
#include "engine/vm/machine.h"

#include <map>

namespace airlock {

class EventSink;

struct SharedPath {
    /// Empty for the project.
    MountConfig mount;
    Share share;
    /// A single file that is copied to the guest and kept in sync, so it is not one of the machine's shares.
    bool isSynced = false;
    /// Absolute, in the container. Set once the image is known.
    std::filesystem::path target;
};

struct ShareContext {
    std::filesystem::path project;
    std::filesystem::path home;
    std::filesystem::path cache;
    /// Whether the host enforces a share's rules.
    bool hostGuards = true;
    /// Says where the user's git config is.
    Environment environment;
    /// For a task, the project of which `project` is a copy.
    std::filesystem::path original;

    /// Where the config's relative paths start.
    const std::filesystem::path& base() const { return original.empty() ? project : original; }
};

/// Returns the shares, the project first. Changes nothing. Every invalid mount is rejected here, with an Error that
/// names it.
std::vector<SharedPath> planShares(const Config& config, const ShareContext& context, EventSink& events);

/// Creates the sources and the masks that do not exist yet.
void provideShares(const std::vector<SharedPath>& shares);

/// Throws an Error that names the entry if a mount or a cache cannot be mounted inside a shared directory. The targets
/// must be known. `caches` maps each cache's target to its name.
void checkMountPoints(const std::vector<SharedPath>& shares,
                      const std::map<std::filesystem::path, std::string>& caches);

/// Drops each mounted file that a shared directory already provides at the same target. The targets must be known.
void dropNeedlessCopies(std::vector<SharedPath>& shares);

/// Resolves `typed` to an absolute path without symlinks. If a symlink in a guest-writable directory points outside
/// that directory, throws an Error that starts with `entry`.
std::filesystem::path resolveOnHost(std::string_view typed, const std::string& entry, const Config& config,
                                    const ShareContext& context);

} // namespace airlock
