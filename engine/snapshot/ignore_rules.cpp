#include "engine/snapshot/ignore_rules.h"

#include "engine/base/files.h"

#include <algorithm>

namespace airlock::snapshot {
namespace {

constexpr off_t maxRuleFileBytes = 1 << 20;

} // namespace

std::string parentPath(std::string_view path) {
    return std::string(path.substr(0, path.contains('/') ? path.rfind('/') : 0));
}

IgnoreRules::IgnoreRules(git_repository* own, const std::filesystem::path& workTree, std::filesystem::path indexFile,
                         const SnapshotRequest& request)
    : own(own), top(workTree), indexFile(std::move(indexFile)), isOff(request.avoidsGitData) {
    checkGit(git_repository_set_workdir(own, workTree.c_str(), 0), "cannot use " + workTree.string());
    // In this file they give way to the work tree's own rules, as they do for git.
    const auto excludes = std::filesystem::path(git_repository_path(own)) / "info/exclude";
    if (readFile(excludes, SIZE_MAX).value_or("") != request.excludes) writeFileAtomically(excludes, request.excludes);
}

bool IgnoreRules::hasSoundRuleFiles(const std::string& directory) {
    if (const auto known = soundDirectories.find(directory); known != soundDirectories.end()) return known->second;
    const auto opened = top.descend(directory);
    const auto isSound = [&](const char* name) {
        const auto status = opened ? opened->status(name) : std::nullopt;
        return !status || (S_ISREG(status->st_mode) && status->st_size <= maxRuleFileBytes) || S_ISDIR(status->st_mode);
    };
    return soundDirectories[directory] = isSound(".gitignore") && isSound(".gitattributes") &&
                                         (directory.empty() || hasSoundRuleFiles(parentPath(directory)));
}

bool IgnoreRules::matches(const std::string& path, bool isDirectory) {
    if (isOff || !hasSoundRuleFiles(isDirectory ? path : parentPath(path))) return false;
    const GitDeadline deadline;
    int isIgnored = 0;
    return git_ignore_path_is_ignored(&isIgnored, own, (isDirectory ? path + "/" : path).c_str()) == 0 &&
           isIgnored != 0;
}

git_index* IgnoreRules::index() {
    if (!loadedIndex) loadedIndex = isOff ? nullptr : readIndex(indexFile);
    return loadedIndex->get();
}

bool IgnoreRules::isTracked(const std::string& path) {
    return index() != nullptr && isInIndex(index(), path);
}

std::vector<std::string> IgnoreRules::trackedIn(const std::string& directory) {
    std::vector<std::string> names;
    const auto prefix = directory.empty() ? "" : directory + "/";
    size_t position = 0;
    if (index() == nullptr || git_index_find_prefix(&position, index(), prefix.c_str()) != 0) return names;
    for (; const auto* entry = git_index_get_byindex(index(), position); ++position) {
        std::string_view rest = entry->path;
        if (!rest.starts_with(prefix)) break;
        rest.remove_prefix(prefix.size());
        rest = rest.substr(0, rest.find('/'));
        if (!rest.empty() && rest != "." && rest != ".." && (names.empty() || names.back() != rest))
            names.emplace_back(rest);
    }
    return names;
}

} // namespace airlock::snapshot
