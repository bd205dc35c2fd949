#include "linux/guard/path_rules.h"

#include <algorithm>
#include <cctype>

namespace airlock::guard {
namespace {

bool startsWith(std::string_view text, std::string_view start) {
    const auto lower = [](unsigned char letter) { return std::tolower(letter); };
    return std::ranges::equal(text.substr(0, start.size()), start, {}, lower, lower);
}

bool isBelow(std::string_view path, std::string_view folder) {
    return path.size() > folder.size() && path[folder.size()] == '/' && startsWith(path, folder);
}

bool isAt(std::string_view path, std::string_view entry) {
    return path.size() == entry.size() && startsWith(path, entry);
}

/// git and airlock write such a file and rename it into place, so whoever held it open would hold the real one.
bool isDraftOf(std::string_view path, std::string_view entry) {
    if (!startsWith(path, entry)) return false;
    const auto ending = path.substr(entry.size());
    return isAt(ending, ".lock") || startsWith(ending, ".tmp");
}

} // namespace

int PathRules::judge(std::string_view path, Access access) const {
    const size_t prefix = root == "/" ? 0 : root.size();
    if (!isBelow(path, std::string_view(root).substr(0, prefix))) return 0;
    path.remove_prefix(prefix + 1);

    for (const auto& folder : hidden) {
        if (isBelow(path, folder)) return access <= Access::Read ? ENOENT : EROFS;
        if (isAt(path, folder) && access != Access::Look) return access == Access::Read ? hiddenFolderFault : EROFS;
        if (isBelow(folder, path) && access == Access::Replace) return EROFS;
    }
    if (access <= Access::Read) return 0;
    for (const auto& entry : guarded) {
        if (isAt(path, entry) || isBelow(path, entry) || isDraftOf(path, entry)) return EROFS;
        if (isBelow(entry, path) && access == Access::Replace) return EROFS;
    }
    return 0;
}

} // namespace airlock::guard
