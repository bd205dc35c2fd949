#include "linux/guard/git_files.h"

#include "linux/guard/git_index.h"
#include "linux/guard/placement.h"

#include <algorithm>
#include <thread>

namespace airlock::guard {
namespace {

/// A stored format. It contains `config` and `config.worktree` as SplitGitConfig writes them, git-lfs's hooks under
/// their own names, and an empty file `guest` in a worktree that the guest has created.
constexpr std::string_view guestDirectory = "airlock-v1";

constexpr size_t maxIndexBytes = 128 << 20;
constexpr size_t maxConfigReads = 64;
constexpr size_t maxKeysNamed = 20;
/// How long the host's git may hold the config's lock before the guest's save fails.
constexpr std::chrono::milliseconds lockPatience{2000};

std::string guestPathIn(const std::string& gitDirectory, std::string_view name) {
    return joinPath(joinPath(gitDirectory, guestDirectory), name);
}

/// Without these hooks, `git push` would leave out the large files. git-lfs installs them automatically.
bool isLfsHookName(std::string_view name) {
    return name == "pre-push" || name == "post-checkout" || name == "post-commit" || name == "post-merge";
}

void checkConfigText(const std::string& path, const std::string& content) {
    if (content.size() > maxGitConfigBytes) throw Refusal(EFBIG, path, "a git config may not be larger than 1 MB");
    if (const auto error = GitConfigText::parse(content).error; !error.empty())
        throw Refusal(EINVAL, path, "in the sandbox's version, " + error);
}

} // namespace

SplitGitConfig GitFiles::readConfig(const std::string& path) const {
    return {tree.read(path, maxGitConfigBytes).value_or(""), readGuestFile(guestPathIn(parentOf(path), nameOf(path)))};
}

std::string GitFiles::readGuestFile(const std::string& path) const {
    // The guard must not read a masked file on the guest's behalf, by this name or through a hard link.
    const auto status = tree.status(path);
    if (!status || protections.concealmentOf(path).isConcealed() || !protections.namesOf(*status).empty()) return "";
    return tree.read(path, maxGitConfigBytes).value_or("");
}

std::shared_ptr<PrivateFile> GitFiles::viewOf(const std::string& path) {
    const auto name = nameOf(path);
    if (name == "index") {
        const auto masks = masksFor(path);
        const auto status = masks.rules.empty() ? std::nullopt : tree.status(path);
        if (!status) return nullptr;
        // git ignores the files of skip-worktree entries, so it does not report masked files as deleted.
        return files.view(path, versionOf(*status), [&]() -> std::shared_ptr<PrivateFile> {
            const auto index = rewriteIndex(
                path, path, [&](auto& entry, bool isSkipped) { return isSkipped || masks.find(entry).isConcealed(); });
            if (!index) return nullptr;
            auto view = files.make(path, *index, status->st_mode);
            futimens(view->descriptor(), std::array{status->st_mtim, status->st_mtim}.data());
            return view;
        });
    }
    if (!protections.options.protectsGit) return nullptr;
    const auto directory = parentOf(path);
    if (name == "locked" && nameOf(parentOf(directory)) == "worktrees" && !tree.exists(path) &&
        isHostOnlyWorktree(directory)) {
        // Otherwise the guest's git would prune the worktree, whose files it cannot see.
        return files.view(path, "", [&] { return files.make(path, "it belongs to the host\n", 0644); });
    }
    const bool isHook = isLfsHookName(name) && nameOf(directory) == "hooks";
    if (!isHook && name != "config" && name != "config.worktree") return nullptr;
    const auto guestPath = guestPathIn(isHook ? parentOf(directory) : directory, name);
    const auto guestVersion = tree.version(guestPath);
    const auto status = tree.status(path);
    if (guestVersion.empty() || (isHook ? status.has_value() : !status || !S_ISREG(status->st_mode)) ||
        protections.layout.placeOf(path).role == GitRole::None)
        return nullptr;
    return files.view(path, guestVersion + tree.version(path), [&]() -> std::shared_ptr<PrivateFile> {
        try {
            if (isHook) return files.make(path, readGuestFile(guestPath), 0755);
            return files.make(path, readConfig(path).guestView(), status->st_mode);
        } catch (const std::runtime_error&) {
            return nullptr; // git will report the error in the host's file
        }
    });
}

void GitFiles::noteConfigRead(const std::string& path, int descriptor) {
    if (configReads.size() >= maxConfigReads && !configReads.contains(path)) {
        std::erase_if(configReads, [&](const auto& read) { return files.find(read.first + ".lock") == nullptr; });
    }
    const bool isLocked = files.find(path + ".lock") != nullptr;
    if (const auto known = configReads.find(path); known != configReads.end() && isLocked && known->second.isUnderLock)
        return;
    configReads[path] = {readWhole(descriptor, 2 * maxGitConfigBytes), isLocked};
}

void GitFiles::noteConfigLock(const std::string& lockPath) {
    const auto known = configReads.find(lockPath.substr(0, lockPath.rfind('.')));
    if (known != configReads.end()) known->second.isUnderLock = false;
}

bool GitFiles::canSave(const std::string& path, const Protection& protection) const {
    if (protection.is(GitRole::Hook))
        return isLfsHookName(nameOf(path)) &&
               path == joinPath(protection.gitDirectory, joinPath("hooks", nameOf(path))) && !protection.isPending &&
               !tree.exists(path);
    return protection.level == Level::Open &&
           (protection.role == GitRole::Config || protection.role == GitRole::Pointer ||
            protection.role == GitRole::CommonDirectory);
}

void GitFiles::check(const std::string& path, const Protection& protection, const std::string& content, bool isWhole) {
    if (!canSave(path, protection)) protection.refuse(path);
    if (protection.role == GitRole::Config) {
        if (isWhole || content.size() > maxGitConfigBytes) checkConfigText(path, content);
    } else if (content.empty() && !isWhole) {
        return; // git writes each of the other files with a single call
    } else if (protection.role == GitRole::Pointer) {
        checkGitPointer(protections, path, content);
    } else if (protection.role == GitRole::CommonDirectory) {
        checkCommonDirectory(protections.layout, path, content);
    } else if (!content.starts_with("#!/bin/sh\ncommand -v git-lfs ")) {
        protection.refuse(path);
    }
}

void GitFiles::save(const std::string& path, const Protection& protection, const std::string& content, mode_t mode) {
    check(path, protection, content, true);
    if (protection.role == GitRole::Config) {
        saveConfig(path, content, mode);
    } else if (protection.role == GitRole::Pointer) {
        tree.overwrite(path, checkGitPointer(protections, path, content));
    } else if (protection.role == GitRole::CommonDirectory) {
        saveCommonDirectory(path, content);
    } else {
        saveForGuest(guestPathIn(protection.gitDirectory, nameOf(path)), content);
    }
}

void GitFiles::saveForGuest(const std::string& path, std::string_view content) const {
    tree.makeDirectory(parentOf(path));
    tree.write(path, content, 0644);
}

bool GitFiles::removeGuestHook(const std::string& path, const Protection& protection) {
    if (!protection.is(GitRole::Hook) || !canSave(path, protection)) return false;
    const auto guestPath = guestPathIn(protection.gitDirectory, nameOf(path));
    const bool existed = tree.exists(guestPath);
    tree.remove(guestPath);
    return existed;
}

void GitFiles::saveConfig(const std::string& path, const std::string& content, mode_t mode) {
    const auto status = tree.status(path);
    std::optional<ShareTree::Replacement> lock;
    for (const auto deadline = std::chrono::steady_clock::now() + lockPatience; !lock;) {
        try {
            lock.emplace(tree, path + ".lock", status ? status->st_mode : mode & 0664);
        } catch (const Refusal& refusal) {
            if (refusal.error != EEXIST) throw;
            if (std::chrono::steady_clock::now() > deadline)
                throw Refusal(EBUSY, path, "the host's git has locked it. Try again");
            std::this_thread::sleep_for(std::chrono::milliseconds(5));
        }
    }

    auto config = readConfig(path);
    const auto before = config;
    const bool exists = tree.exists(path);
    std::vector<std::string> keptBack;
    try {
        if (!exists) config.sandbox.clear();
        const auto read = configReads.find(path);
        keptBack = config.merge(exists && read != configReads.end() ? read->second.text : config.guestView(), content);
    } catch (const std::runtime_error& error) {
        throw Refusal(EINVAL, path, error.what());
    }
    if (std::max(config.host.size(), config.sandbox.size()) > maxGitConfigBytes)
        throw Refusal(EFBIG, path, "a git config may not be larger than 1 MB");

    const auto guestPath = guestPathIn(parentOf(path), nameOf(path));
    if (config.sandbox != before.sandbox)
        config.sandbox.empty() ? tree.remove(guestPath) : saveForGuest(guestPath, config.sandbox);
    if (config.host != before.host || !exists) lock->putInPlace(nameOf(path), config.host);
    configReads[path] = {content};

    std::string keys;
    for (size_t index = 0; index < std::min(keptBack.size(), maxKeysNamed); ++index)
        keys += (index == 0 ? "" : ", ") + keptBack[index];
    if (keptBack.size() > maxKeysNamed) keys += " and " + std::to_string(keptBack.size() - maxKeysNamed) + " more";
    if (!keys.empty()) {
        reporter.refused("configure", path,
                         "the change to " + keys +
                             " applies only in the sandbox. The host's git gets only settings "
                             "that cannot run a program");
    }
}

void GitFiles::saveCommonDirectory(const std::string& path, const std::string& content) {
    const auto directory = parentOf(path);
    const bool isNew = !tree.exists(path);
    checkNewEntry(protections, path);
    tree.write(path, checkCommonDirectory(protections.layout, path, content), 0644);
    if (!isNew || !isHostOnlyWorktree(directory)) return;
    saveForGuest(guestPathIn(directory, "guest"), "");
    reporter.madeWorktree(workTreeOf(directory).value_or(""));
}

bool GitFiles::isHostOnlyWorktree(const std::string& gitDirectory) const {
    const auto workTree = workTreeOf(gitDirectory);
    return workTree && !tree.pathOf(*workTree) && !tree.exists(guestPathIn(gitDirectory, "guest"));
}

std::optional<std::filesystem::path> GitFiles::workTreeOf(const std::string& gitDirectory) const {
    const std::filesystem::path onHost = tree.hostPathOf(gitDirectory);
    if (isNamedDotGit(onHost.native())) return onHost.parent_path();
    if (nameOf(parentOf(gitDirectory)) != "worktrees" && !protections.layout.isGitDirectory(gitDirectory))
        return std::nullopt;
    if (const auto pointer = tree.read(joinPath(gitDirectory, "gitdir"), maxGitConfigBytes))
        return (onHost / pointer->substr(0, pointer->find_first_of("\r\n"))).lexically_normal().parent_path();
    const auto config = readConfig(joinPath(gitDirectory, "config"));
    for (const auto* text : {&config.sandbox, &config.host}) {
        if (const auto typed = GitConfigText::parse(*text).valueOf("core.worktree"))
            return (onHost / *typed).lexically_normal();
    }
    return std::nullopt;
}

PathRules GitFiles::masksFor(const std::string& path) const {
    PathRules masks;
    if (nameOf(path) != "index" || protections.options.masks.empty()) return masks;
    const auto workTree = workTreeOf(parentOf(path));
    if (!workTree) return masks;
    for (auto& mask : patternsBelow(protections.options.masks, workTree->native()))
        masks.rules.push_back({Level::Masked, std::move(mask)});
    if (const auto directory = tree.pathOf(*workTree)) {
        for (auto& rest : protections.maskedThroughSymlinks(*directory))
            masks.rules.push_back({Level::Masked, std::move(rest)});
    }
    return masks;
}

std::optional<std::string> GitFiles::rewriteIndex(const std::string& path, const std::string& source,
                                                  const std::function<bool(const std::string&, bool)>& wanted) {
    auto directory = parentOf(path);
    if (tree.exists(joinPath(directory, "commondir"))) directory = parentOf(parentOf(directory));
    try {
        const auto index = tree.read(source, maxIndexBytes);
        const auto config = GitConfigText::parse(readConfig(joinPath(directory, "config")).host);

        return index ? withSkipWorktreeBits(*index, config.valueOf("extensions.objectformat") == "sha256", wanted)
                     : std::nullopt;
    } catch (const std::runtime_error& error) {
        reporter.refused("mask", path,
                         std::string("git in the sandbox will show masked files as deleted, because ") + error.what());
        return std::nullopt;
    }
}

bool GitFiles::saveIndex(const std::string& lockPath, const std::string& path) {
    const auto masks = masksFor(path);
    const auto status = masks.rules.empty() ? std::nullopt : tree.status(lockPath);
    if (!status) return false;
    std::set<std::string> skippedByHost;
    rewriteIndex(path, path, [&](auto& entry, bool isSkipped) {
        if (isSkipped && masks.find(entry).isConcealed()) skippedByHost.insert(entry);
        return isSkipped;
    });
    const auto index = rewriteIndex(path, lockPath, [&](auto& entry, bool isSkipped) {
        return masks.find(entry).isConcealed() ? skippedByHost.contains(entry) : isSkipped;
    });
    if (!index) return false;
    // Write a new file, since the guest may still have the old one open. Keep the mtime: git compares it with each
    // file's mtime to detect racily clean entries.
    tree.write(path, *index, status->st_mode, &status->st_mtim);
    tree.remove(lockPath);
    return true;
}

} // namespace airlock::guard
