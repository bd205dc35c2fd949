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
    // Rules in info/exclude have lower precedence than the work tree's own, as in git.
    const auto excludes = std::filesystem::path(git_repository_path(own)) / "info/exclude";
    if (readFile(excludes, SIZE_MAX).value_or("") != request.excludes) writeFileAtomically(excludes, request.excludes);
}

bool IgnoreRules::isSafeToOpen(const std::string& directory, const std::string& name) {
    const auto path = childPath(directory, name);
    if (const auto known = safeFiles.find(path); known != safeFiles.end()) return known->second;
    struct stat status{};
    const bool isOwnSafe = fstatat(top.descriptor(), path.c_str(), &status, 0) != 0 || S_ISDIR(status.st_mode) ||
                           (S_ISREG(status.st_mode) && status.st_size <= maxRuleFileBytes);
    return safeFiles[path] = isOwnSafe && (directory.empty() || isSafeToOpen(parentPath(directory), name));
}

std::string IgnoreRules::attributeOf(const std::string& path, const char* name) {
    const GitDeadline deadline;
    const char* value = nullptr;
    return isSafeToOpen(parentPath(path), ".gitattributes") &&
                   git_attr_get(&value, own, GIT_ATTR_CHECK_NO_SYSTEM, path.c_str(), name) == 0 &&
                   git_attr_value(value) == GIT_ATTR_VALUE_STRING
               ? value
               : "";
}

bool IgnoreRules::matches(const std::string& path, bool isDirectory) {
    if (isOff || !isSafeToOpen(isDirectory ? path : parentPath(path), ".gitignore")) return false;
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
