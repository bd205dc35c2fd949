#include "linux/guard/git_layout.h"

#include "engine/workspace/git_settings.h"
#include "engine/workspace/path_pattern.h"

#include <algorithm>

namespace airlock::guard {
namespace {

bool isMarkerName(std::string_view name) {
    const auto folded = foldCase(name);
    return folded == "head" || folded == "objects" || folded == "refs" || folded == "worktrees" ||
           folded == "commondir";
}

GitRole roleOfName(const std::string& folded) {
    if (folded == "config" || folded == "config.worktree") return GitRole::Config;
    if (folded == "config.lock" || folded == "config.worktree.lock") return GitRole::ConfigLock;
    return folded == "commondir" ? GitRole::CommonDirectory : GitRole::None;
}

} // namespace

bool holdsOnlyGitData(std::string_view name) {
    const auto folded = foldCase(name);
    return folded == "objects" || folded == "refs" || folded == "logs" || folded == "lfs";
}

bool isNamedDotGit(std::string_view path) {
    return foldCase(nameOf(path)) == ".git";
}

bool GitLayout::isRecognised(const std::function<bool(const char*)>& has) {
    // A worktree still uses the config and hooks of a repository that has lost its HEAD.
    if (has("HEAD")) return has("commondir") || (has("objects") && has("refs"));
    return has("worktrees") && has("objects") && has("refs");
}

bool GitLayout::has(const std::string& directory, const char* name) const {
    return tree.exists(move.before(joinPath(directory, name)));
}

bool GitLayout::isRecognisedAt(const std::string& directory, const std::function<bool(const char*)>& has) const {
    if (isNamedDotGit(directory) || isRecognised(has)) return true;
    // HEAD is not required here, since the host's git can itself write files of that name among its data, as in logs/.
    return isAmongGitData(directory) && (has("commondir") || (has("objects") && has("refs")));
}

bool GitLayout::isAmongGitData(const std::string& path) const {
    for (auto inner = path; !inner.empty(); inner = parentOf(inner)) {
        const auto outer = parentOf(inner);
        if (holdsOnlyGitData(nameOf(inner)) && (outer == newGitDirectory || isNamedDotGit(outer) ||
                                                isRecognised([&](const char* name) { return has(outer, name); })))
            return true;
    }
    return false;
}

bool GitLayout::isGitDirectory(const std::string& directory) const {
    return directory == newGitDirectory ||
           isRecognisedAt(directory, [&](const char* name) { return has(directory, name); });
}

bool GitLayout::isRecognisedWith(const std::string& path, bool isPresent) const {
    const auto directory = parentOf(path);
    const auto changed = foldCase(nameOf(path));
    return isRecognisedAt(
        directory, [&](const char* name) { return foldCase(name) == changed ? isPresent : has(directory, name); });
}

bool GitLayout::completesGitDirectory(const std::string& path) const {
    return isMarkerName(nameOf(path)) && isRecognisedWith(path, true) && !isGitDirectory(parentOf(path));
}

bool GitLayout::sustainsGitDirectory(const std::string& path) const {
    return isMarkerName(nameOf(path)) && !isRecognisedWith(path, false) && isGitDirectory(parentOf(path));
}

std::optional<std::string> GitLayout::gitDirectoryAround(std::string path) const {
    while (!path.empty()) {
        path = parentOf(path);
        if (isGitDirectory(path)) return path;
    }
    return std::nullopt;
}

bool GitLayout::isPending(const std::string& directory) const {
    const auto folded = foldCase(directory);
    if (!folded.contains("modules/") && !folded.contains("worktrees/")) return false;
    const auto outer = gitDirectoryAround(directory);
    if (!outer) return false;
    const auto names = foldedNamesOf(*pathBelow(directory, *outer));
    return names.front() == "modules" ? names.size() > 1 : names.front() == "worktrees" && names.size() == 2;
}

GitPlace GitLayout::placeOf(const std::string& path) const {
    for (size_t begin = 0; begin < path.size();) {
        const size_t end = std::min(path.find('/', begin), path.size());
        const auto name = foldCase(std::string_view(path).substr(begin, end - begin));
        begin = end + 1;
        if (name != "hooks" && name != "remotes" && name != "branches") continue;
        const auto directory = parentOf(std::string_view(path).substr(0, end));
        const auto rest = std::string_view(path).substr(std::min(begin, path.size()));
        if (name == "hooks" && !rest.contains('/') && rest.ends_with(".sample")) continue;
        if (isGitDirectory(directory)) return {rest.empty() ? GitRole::HookDirectory : GitRole::Hook, directory};
        // A submodule may be named libs/hooks. A hook that is missed here is caught when the git directory becomes
        // complete.
        if (name == "hooks" && !rest.empty() && !rest.contains('/') && isPending(directory) &&
            (rest.starts_with("pre") || rest.starts_with("post") || has(directory, "config")))
            return {GitRole::Hook, directory, true};
    }
    if (isNamedDotGit(path)) return {GitRole::Pointer};
    const auto role = roleOfName(foldCase(nameOf(path)));
    if (role == GitRole::None) return {};
    const auto directory = parentOf(path);
    if (isGitDirectory(directory)) return {role, directory};
    return isPending(directory) ? GitPlace{role, directory, true} : GitPlace{};
}

bool isPlainGitConfig(const ShareTree& tree, const std::string& path) {
    const auto status = tree.status(path);
    if (!status) return true;
    return S_ISREG(status->st_mode) && static_cast<size_t>(status->st_size) <= maxGitConfigBytes &&
           isSafeGitConfig(tree.read(path, maxGitConfigBytes).value_or(""));
}

bool isPlainGitDirectory(const ShareTree& tree, const std::string& directory) {
    const auto hooks = joinPath(directory, "hooks");
    return isPlainGitConfig(tree, joinPath(directory, "config")) &&
           isPlainGitConfig(tree, joinPath(directory, "config.worktree")) &&
           (!tree.exists(hooks) || tree.isDirectory(hooks)) &&
           std::ranges::all_of(tree.list(hooks), [](const TreeEntry& hook) { return hook.path.ends_with(".sample"); });
}

} // namespace airlock::guard
