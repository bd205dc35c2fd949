#include "engine/image/docker_files.h"

#include "engine/base/files.h"
#include "engine/base/json.h"
#include "engine/image/limits.h"

#include <unistd.h>

namespace airlock {

std::filesystem::path dockerDirectory(const Environment& environment) {
    const auto named = environment.get("DOCKER_CONFIG").value_or("");
    return named.empty() ? environment.home() / ".docker" : std::filesystem::path(named);
}

std::filesystem::path userConfigDirectory(const Environment& environment) {
    const std::filesystem::path named = environment.get("XDG_CONFIG_HOME").value_or("");
    return named.is_absolute() ? named : environment.home() / ".config";
}

QJsonObject readableJsonIn(const std::filesystem::path& file) {
    std::error_code unreadable;
    if (!is_regular_file(file, unreadable) || access(file.c_str(), R_OK) != 0) return {};
    return jsonObjectIn(readFile(file, ImageLimits::documentBytes).value_or(""));
}

} // namespace airlock
