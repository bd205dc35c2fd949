#include "engine/setup/discovery.h"

#include "engine/base/paths.h"
#include "engine/config/loader.h"
#include "engine/config/project_data.h"
#include "engine/host/git.h"
#include "engine/state/state_directory.h"

#include <sys/stat.h>
#include <unistd.h>

namespace airlock {
namespace {

/// Whether it is safe to share a directory that the user did not name.
bool mayWidenTo(const std::filesystem::path& directory, const std::filesystem::path& home) {
    struct stat status{};
    // The sticky bit marks a directory such as /tmp, in which anyone could leave a config.
    return stat(directory.c_str(), &status) == 0 && status.st_uid == geteuid() && (status.st_mode & S_ISVTX) == 0 &&
           !isWithin(realPath(home), directory);
}

} // namespace

bool isConfigured(const std::filesystem::path& project, const std::filesystem::path& home) {
    std::error_code ignored;
    return hasProjectConfig(project) || exists(ProjectData(home, project).generatedConfig(), ignored);
}

ProjectLocation locateProject(const std::filesystem::path& directory, const std::filesystem::path& home) {
    bool standsAlone = isConfigured(directory, home) || StateDirectory(directory).exists();
    for (auto inner = directory; inner.parent_path().has_relative_path(); inner = inner.parent_path()) {
        std::error_code ignored;
        standsAlone = standsAlone || is_directory(inner / ".git", ignored); // a submodule's is a file
        const auto outer = inner.parent_path();
        if (!isConfigured(outer, home) || !mayWidenTo(outer, home)) continue;
        return standsAlone ? ProjectLocation{directory, outer} : ProjectLocation{outer};
    }
    return {directory};
}

ProjectLocation locateProjectOrWorkTree(const std::filesystem::path& directory, const std::filesystem::path& home) {
    auto location = locateProject(directory, home);
    if (isConfigured(location.project, home) || StateDirectory(location.project).exists()) return location;
    if (const auto top = findWorkTree(directory); top && mayWidenTo(*top, home)) location.project = *top;
    return location;
}

} // namespace airlock
