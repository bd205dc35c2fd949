#include "engine/sandbox/plan/shares.h"

#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/base/paths.h"
#include "engine/config/project_data.h"
#include "engine/events/events.h"
#include "engine/host/git.h"
#include "engine/state/sandbox_list.h"
#include "engine/workspace/path_pattern.h"
#include "engine/workspace/symlinks.h"
#include "schema/supervisor.capnp.h"

#include <algorithm>
#include <pwd.h>
#include <sys/stat.h>
#include <unistd.h>

namespace airlock {
namespace {

namespace fs = std::filesystem;
using Missing = MountConfig::Missing;

void warn(EventSink& events, std::string text) {
    events.publish(NoticeEvent{NoticeEvent::Level::Warning, std::move(text)});
}

void refuseForbidden(const fs::path& path, const std::string& entry, const Config& config, const fs::path& home) {
    if (config.managed.forbiddenMounts.empty()) return;
    const passwd* account = getpwuid(getuid()); // anyone can set HOME
    for (const auto& typed : config.managed.forbiddenMounts) {
        for (const auto& tilde : {home, account ? account->pw_dir : home}) {
            const auto forbidden = realPath(expandPath(typed, tilde, "/"));
            if (!isWithin(path, forbidden) && !isWithin(forbidden, path)) continue;
            throw ConfigError(config.managed.refusal(entry + " would share " + typed + ", which is forbidden"));
        }
    }
}

void refuseOwnFiles(const fs::path& source, const std::string& entry, const ShareContext& context) {
    const auto own = realPath(context.home / ".airlock");
    if (!context.original.empty() && isWithin(source, context.project)) return;
    if (source == own || (source.parent_path() == own && source.filename().string().starts_with("vault.")) ||
        isWithin(source, own / "trust") || isWithin(source, realPath(SandboxId::directoryIn(context.home))) ||
        isWithin(source, realPath(SandboxList::directoryIn(context.home))) ||
        isWithin(source, realPath(ProjectData::parentIn(context.home))) || isWithin(source, realPath(context.cache)) ||
        isWithin(source, StateDirectory(context.base()).sandbox())) {
        throw Error(entry + ": " + source.string() + " is airlock's own state, which is never shared.");
    }
}

/// In a task, a mount from inside the project uses the task's copy, unless it is read-only and the copy lacks it.
fs::path inCopy(const fs::path& source, const MountConfig& mount, const ShareContext& context) {
    if (context.original.empty() || mount.isForAgent || !isWithin(source, context.original)) return source;
    const auto relative = source.lexically_relative(context.original);
    auto copied = resolveSymlinks(context.project / relative).target;
    if (!isWithin(copied, context.project))
        throw Error("mounts." + mount.name + ": a symlink leads " + relative.string() +
                    " out of the task's copy. Remove that symlink.");
    if (exists(copied) || !exists(source)) return copied;
    if (mount.readOnly) return source;
    if (mount.missing != Missing::Fail) return copied;
    throw Error("mounts." + mount.name + ": the task's copy lacks " + relative.string() +
                ", which git ignores. Add it to tasks.include, or make the mount read-only.");
}

/// False if the mount is to be left out.
bool checkSource(const MountConfig& mount, const fs::path& source, EventSink& events) {
    std::error_code error;
    const auto kind = symlink_status(source, error);
    if (is_directory(kind) || is_regular_file(kind)) return true;
    const auto subject = "mounts." + mount.name + ": " + source.string();
    if (exists(kind) && !is_symlink(kind)) {
        throw Error(subject + " is neither a file nor a directory. A socket belongs under [network.sockets].");
    }
    if (mount.missing == Missing::Warn) warn(events, subject + " does not exist, so it is not mounted.");
    if (mount.missing == Missing::Warn || mount.missing == Missing::Ignore) return false;
    if (is_symlink(kind)) throw Error(subject + " is a broken symlink. Remove it, or name the real path.");
    if (mount.missing != Missing::Fail) return true;
    throw Error(subject + " does not exist. Create it, or set `missing` to warn, ignore, create-dir or create-file.");
}

bool isSmallFile(const MountConfig& mount, const fs::path& source) {
    if (!exists(source)) return mount.missing == Missing::CreateFile;
    return is_regular_file(source) && file_size(source) <= rpc::MAX_SYNCED_BYTES;
}

/// The paths below `source`, relative to it, without any that are inside another of them.
std::vector<fs::path> outermostBelow(std::vector<fs::path> paths, const fs::path& source) {
    std::ranges::sort(paths);
    std::vector<fs::path> outermost;
    for (const auto& path : paths) {
        const auto relative = path.lexically_relative(source);
        const bool isCovered = !outermost.empty() && isWithin(relative, outermost.back());
        if (path != source && isWithin(path, source) && !isCovered) outermost.push_back(relative);
    }
    return outermost;
}

bool isProtectedAsAWhole(const fs::path& path, const Protection& protection) {
    const auto matches = [&](const std::vector<std::string>& patterns) {
        return strongestMatch(parsePatterns(patterns), path.native()) >= PathPattern::Match::At;
    };
    return std::ranges::any_of(protection.guarded, [&](const fs::path& guarded) { return isWithin(path, guarded); }) ||
           (matches(protection.rules.hostRun) && !matches(protection.rules.exceptions));
}

void protect(Share& share, const Protection& protection) {
    share.hidden = outermostBelow(protection.hidden, share.source);
    share.maskedDirectories = outermostBelow(protection.maskedDirectories, share.source);
    share.rules = protection.rules;
    if (isProtectedAsAWhole(share.source, protection)) share.readOnly = true;
    for (const auto& path : protection.guarded) {
        if (isWithin(path, share.source) && !protection.gitFiles.contains(path))
            share.guarded.push_back(path.lexically_relative(share.source));
    }
    if (share.readOnly) share.guarded.clear();
}

/// A task's mount may contain the original project or part of it. The project is then read-only, with the same paths
/// hidden as in its own sandbox.
void protectOriginal(Protection& protection, const Config& config, const ShareContext& context) {
    auto original = Protection::of(config, context.original, context.home, context.cache, context.environment);
    if (!context.hostGuards) original.fixToPresentFiles(context.original);
    // Only existing paths, since nothing may be created in the original project.
    const auto isThere = [](const fs::path& path) { return exists(path); };
    std::ranges::copy_if(original.hidden, std::back_inserter(protection.hidden), isThere);
    std::ranges::copy_if(original.maskedDirectories, std::back_inserter(protection.maskedDirectories), isThere);
    if (isWithin(context.project, context.original)) return; // the project is the home directory
    std::ranges::copy(original.rules.masks, std::back_inserter(protection.rules.masks));
    protection.guarded.push_back(context.original);
}

void checkMountPoint(const std::vector<SharedPath>& shares, const std::map<fs::path, std::string>& caches,
                     const fs::path& target, bool isFile, const std::string& entry) {
    const SharedPath* holder = nullptr;
    for (const auto& shared : shares) {
        if (!shared.isSynced && shared.target != target && isWithin(target, shared.target) &&
            (!holder || isWithin(shared.target, holder->target)))
            holder = &shared;
    }
    const auto comesBetween = [&](const auto& cache) {
        return cache.first != target && isWithin(target, cache.first) && isWithin(cache.first, holder->target);
    };
    if (!holder || std::ranges::any_of(caches, comesBetween)) return;
    const auto relative = target.lexically_relative(holder->target);
    const auto onHost = holder->share.source / relative;
    const auto holdsIt = [&](const fs::path& folder) { return isWithin(relative, folder); };
    const auto subject = entry + ": its target, " + target.string() + ", ";
    auto hidden = holder->share.hidden;
    std::ranges::copy(holder->share.maskedDirectories, std::back_inserter(hidden));
    if (std::ranges::any_of(hidden,
                            [&](const fs::path& mask) { return holdsIt(mask) && (isFile || mask != relative); }))
        throw Error(subject + "is inside a masked directory. Choose another target, or narrow the mask.");
    std::error_code unreadable;
    const auto kind = symlink_status(onHost, unreadable);
    if (exists(kind) && !is_symlink(kind) && is_directory(kind) == isFile)
        throw Error(subject + "is a " + (isFile ? "directory" : "file") + " already. Choose another target.");
    const bool isProvided =
        std::ranges::any_of(shares, [&](const SharedPath& shared) { return isWithin(shared.share.source, onHost); });
    const bool isMasked =
        strongestMatch(parsePatterns(holder->share.rules.masks), onHost.native()) >= PathPattern::Match::At;
    if (isMasked && isFile) throw Error(subject + "is masked. Choose another target, or narrow the mask.");
    if (!exists(kind) && !isProvided && !isMasked &&
        (holder->share.readOnly || std::ranges::any_of(holder->share.guarded, holdsIt))) {
        throw Error(subject +
                    "does not exist, and is in a location that the sandbox cannot write to. Create an empty " +
                    (isFile ? "file" : "directory") + " at " + onHost.string() + ", or choose another target.");
    }
}

} // namespace

fs::path resolveOnHost(std::string_view typed, const std::string& entry, const Config& config,
                       const ShareContext& context) {
    const auto path = expandPath(typed, context.home, context.base());
    std::vector writable{context.base()};
    for (const auto& mount : config.mounts) {
        if (!mount.readOnly) writable.push_back(realPath(expandPath(mount.source, context.home, context.base())));
    }
    auto resolved = realPath(path);
    for (const auto& link : resolveSymlinks(path).symlinks) {
        for (const auto& folder : writable) {
            if (!isWithin(link.parent_path(), folder) || isWithin(resolved, folder)) continue;
            throw Error(entry + ": a symlink leads " + path.string() + " out of " +
                        (folder == context.base() ? "the project" : folder.string()) +
                        ", where the sandbox can write. Name the real path instead.");
        }
    }
    refuseForbidden(resolved, entry, config, context.home);
    return resolved;
}

std::vector<SharedPath> planShares(const Config& config, const ShareContext& context, EventSink& events) {
    refuseForbidden(context.base(), "the project", config, context.home);
    std::vector<SharedPath> shares{{.share = {.tag = "project", .source = context.project}, .target = context.project}};
    for (const auto& mount : config.mounts) {
        const auto source =
            inCopy(resolveOnHost(mount.source, "mounts." + mount.name, config, context), mount, context);
        if (!mount.isForAgent || mount.readOnly) refuseOwnFiles(source, "mounts." + mount.name, context);
        if (!checkSource(mount, source, events)) continue;
        shares.push_back(
            {mount,
             {.tag = "mount" + std::to_string(shares.size()), .source = source, .readOnly = mount.readOnly},
             isSmallFile(mount, source)});
    }

    auto protection = Protection::of(config, context.project, context.home, context.cache, context.environment);
    if (!context.hostGuards) protection.fixToPresentFiles(context.project);
    if (!context.original.empty()) protectOriginal(protection, config, context);
    const auto isShared = [&](const fs::path& path) {
        return std::ranges::any_of(shares,
                                   [&](const SharedPath& shared) { return isWithin(path, shared.share.source); });
    };
    for (auto& shared : shares) {
        const auto& source = shared.share.source;
        if (!exists(source) && isProtectedAsAWhole(source, protection)) {
            throw Error("mounts." + shared.mount.name + ": " + source.string() +
                        " is protected, so a mount may not create it.");
        }
        // Otherwise the guest could change a read-only mount through a writable share that contains it.
        for (const auto& other : shares) {
            if (other.mount.readOnly && other.share.source != source && isWithin(other.share.source, source)) {
                shared.share.guarded.push_back(other.share.source.lexically_relative(source));
            }
        }
        protect(shared.share, protection);
        if (shared.share.readOnly && !shared.mount.readOnly) {
            warn(events, shared.share.source.string() + " is protected, so it is shared read-only.");
        }
    }
    if (isShared(realPath(context.home / ".airlock")) || isShared(realPath(context.cache))) {
        warn(events, "A shared directory contains airlock's own settings or cache. Those stay hidden and protected, "
                     "but the sandbox "
                     "gets everything else there. Sharing a smaller directory is safer.");
    }
    if (const auto repository = outerRepositoryOf(context.project); repository && isShared(*repository))
        shares.front().share.rules.repository = repository;
    return shares;
}

void checkMountPoints(const std::vector<SharedPath>& shares, const std::map<fs::path, std::string>& caches) {
    for (const auto& [mount, share, isSynced, target] : shares)
        checkMountPoint(shares, caches, target, isSynced || is_regular_file(share.source), "mounts." + mount.name);
    for (const auto& [target, name] : caches) checkMountPoint(shares, caches, target, false, "disk.cache." + name);
}

void dropNeedlessCopies(std::vector<SharedPath>& shares) {
    std::erase_if(shares, [all = shares](const SharedPath& file) {
        return file.isSynced && !file.share.readOnly && std::ranges::any_of(all, [&](const SharedPath& folder) {
                   return !folder.isSynced && !folder.share.readOnly && isWithin(file.target, folder.target) &&
                          folder.share.source / file.target.lexically_relative(folder.target) == file.share.source;
               });
    });
}

void provideShares(const std::vector<SharedPath>& shares) {
    for (const auto& [mount, share, isSynced, target] : shares) {
        if (!exists(share.source) && isSynced) {
            makeDirectories(share.source.parent_path());
            writeFileAtomically(share.source, mount.fileContent, mount.createMode.value_or(0644));
        } else if (!exists(share.source)) {
            makeDirectories(share.source);
            chmod(share.source.c_str(), mount.createMode.value_or(0755));
        }
        for (const auto* paths : {&share.hidden, &share.maskedDirectories}) {
            for (const auto& path : *paths) {
                if (!exists(share.source / path)) makeDirectories(share.source / path);
            }
        }
    }
}

} // namespace airlock
