#include "linux/guard/repository.h"

#include "engine/workspace/git_references.h"
#include "engine/workspace/host_run_files.h"

#include <algorithm>

namespace airlock::guard {
namespace {

/// A directory's contents are part of its version only if it was listed.
std::string inputVersionOf(const std::string& file, bool isListed) {
    struct stat status{};
    if (lstat(file.c_str(), &status) != 0) return "";
    return S_ISDIR(status.st_mode) && !isListed ? std::to_string(status.st_ino) : versionOf(status);
}

} // namespace

Repository Repository::examine(const ShareTree& tree, const GuardOptions& options, const std::string& directory,
                               bool isWorkTree, const Move& move, const std::optional<std::filesystem::path>& pointer) {
    Repository repository;
    repository.directory = directory;
    repository.isWorkTree = isWorkTree;
    const auto locate = tree.locator(move);
    // Each version is taken before the file is read, so a change in between is noticed.
    std::map<std::string, std::string> listedVersions;
    GitReferences found(options.home, [&](const std::filesystem::path& hostPath) {
        auto file = locate(hostPath);
        if (!file.empty() && !repository.inputs.contains(file)) {
            listedVersions[file] = inputVersionOf(file, true);
            repository.inputs[file] = {inputVersionOf(file, false)};
        }
        return file;
    });
    for (const auto& path : options.inEachWorkTree) found.addHookDirectory(path);
    const auto onHost = tree.hostPathOf(directory);
    if (!isWorkTree) {
        found.addRepository(onHost, std::nullopt);
    } else if (pointer) {
        found.addRepository(*pointer, onHost);
    } else {
        found.addWorkTree(onHost);
    }
    for (const auto& hooks : found.hookDirectories) {
        if (const auto file = locate(hooks); !file.empty()) repository.inputs[file] = {listedVersions[file], true};
    }

    repository.gitDirectory = found.gitDirectory;
    repository.commonDirectory = found.commonDirectory;
    repository.routes = std::move(found.routes);
    for (const auto& [level, paths] :
         {std::pair{Level::Protected, &found.settings}, {Level::HostRun, &found.programs}}) {
        for (const auto& hostPath : *paths) {
            const auto path = tree.pathOf(hostPath);
            if (!path) repository.outside.insert(hostPath);
            if (path && !path->empty()) repository.rules.push_back({level, PathPattern::literal(*path)});
        }
    }
    if (!isWorkTree) return repository;

    const auto addInWorkTree = [&](std::string_view pattern) {
        repository.rules.push_back({Level::HostRun, PathPattern::parse(pattern)->within(directory)});
    };
    // If the config cannot be read, assume that it names the usual hook directories.
    const bool isUnknown = locate(found.commonDirectory).empty() || !found.error.empty();
    if (isUnknown && !directory.empty()) std::ranges::for_each(std::array{".husky", ".githooks"}, addInWorkTree);
    if (isUnknown || found.hasHooks) std::ranges::for_each(hookManagerFiles(), addInWorkTree);
    return repository;
}

bool Repository::isCurrent() const {
    return std::ranges::all_of(inputs, [](const auto& entry) {
        return inputVersionOf(entry.first, entry.second.isListed) == entry.second.version;
    });
}

} // namespace airlock::guard
