#include "engine/base/paths.h"

#include <algorithm>

namespace airlock {

std::filesystem::path expandPath(std::string_view path, const std::filesystem::path& home,
                                 const std::filesystem::path& base) {
    const bool underHome = path == "~" || path.starts_with("~/");
    auto result =
        (underHome ? std::filesystem::path(home.string().append(path.substr(1))) : base / path).lexically_normal();
    return result.has_filename() ? result : result.parent_path();
}

bool isWithin(const std::filesystem::path& path, const std::filesystem::path& directory) {
    return std::ranges::mismatch(directory, path).in1 == directory.end();
}

std::filesystem::path realPath(const std::filesystem::path& path) {
    std::error_code unreadable;
    auto resolved = std::filesystem::weakly_canonical(path, unreadable);
    return unreadable ? path : resolved;
}

} // namespace airlock
