#include "engine/workspace/symlinks.h"

namespace airlock {
namespace {

constexpr size_t maxSymlinkHops = 40;

} // namespace

ResolvedPath resolveSymlinks(std::filesystem::path path, const PathLocator& locate) {
    ResolvedPath resolved;
    auto& reached = resolved.target;
    for (auto part = path.begin(); part != path.end();) {
        reached = *part == ".." ? reached.parent_path() : *part == "." || part->empty() ? reached : reached / *part;
        ++part;
        std::error_code notSymlink;
        auto target = read_symlink(locate ? locate(reached) : reached, notSymlink);
        if (notSymlink) continue;
        resolved.symlinks.push_back(reached);
        for (; part != path.end(); ++part) target /= *part;
        path = reached.parent_path() / target;
        part = path.begin();
        reached.clear();
        if (resolved.symlinks.size() > maxSymlinkHops) break;
    }
    return resolved;
}

} // namespace airlock
