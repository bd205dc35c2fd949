#include "engine/sandbox/files/change_watch.h"

#include "engine/base/files.h"
#include "engine/base/system.h"

#include <sys/stat.h>

namespace airlock {
namespace {

namespace fs = std::filesystem;

std::map<fs::path, std::string> versionsOf(const std::vector<fs::path>& paths) {
    std::map<fs::path, std::string> versions;
    for (const auto& path : paths) {
        struct stat status{};
        if (lstat(path.c_str(), &status) != 0) continue;
        versions[path] = S_ISDIR(status.st_mode) ? "directory" : os::versionOf(status);
        if (S_ISDIR(status.st_mode)) versions.merge(versionsOf(childrenOf(path)));
    }
    return versions;
}

} // namespace

ChangeWatch::ChangeWatch(std::vector<fs::path> watched) : paths(std::move(watched)), before(versionsOf(paths)) {}

std::vector<std::string> ChangeWatch::changed() const {
    const auto now = versionsOf(paths);
    std::vector<std::string> changed;
    for (const auto& [path, version] : now) {
        if (!before.contains(path) || before.at(path) != version) changed.push_back(path);
    }
    for (const auto& [path, version] : before) {
        if (!now.contains(path)) changed.push_back(path);
    }
    return changed;
}

} // namespace airlock
