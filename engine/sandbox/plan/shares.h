// What the guest gets to see of the host's files: the project and the mounts, less what is hidden.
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
    /// A single file of which the guest gets a copy, and so no share of the machine's.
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

/// The project first. Changes nothing: all that can be refused is refused here, by name.
std::vector<SharedPath> planShares(const Config& config, const ShareContext& context, EventSink& events);

/// Creates the sources and the masks that do not exist yet.
void provideShares(const std::vector<SharedPath>& shares);

/// Once the targets are known: throws, by name, if a mount or a cache lies in a shared folder and cannot be mounted
/// there. `caches` has the name of each by its target.
void checkMountPoints(const std::vector<SharedPath>& shares,
                      const std::map<std::filesystem::path, std::string>& caches);

/// Once the targets are known: leaves out each file that a shared folder shows at its target already.
void dropNeedlessCopies(std::vector<SharedPath>& shares);

/// `typed` as an absolute path without links. One that a link in a folder that the guest can write
/// leads out of that folder is an Error, which starts with `entry`.
std::filesystem::path resolveOnHost(std::string_view typed, const std::string& entry, const Config& config,
                                    const ShareContext& context);

} // namespace airlock
