// Paths as people type them, and where they lead.
#pragma once

#include <filesystem>
#include <string_view>

namespace airlock {

/// Replaces a leading "~" by `home`, and starts a relative path at `base`. The result is normalised.
std::filesystem::path expandPath(std::string_view path, const std::filesystem::path& home,
                                 const std::filesystem::path& base);

/// Whether `path` is `folder` or lies below it, by their names alone.
bool isWithin(const std::filesystem::path& path, const std::filesystem::path& folder);

/// With the links in it followed, as far as it exists. Unchanged if it cannot be read.
std::filesystem::path realPath(const std::filesystem::path& path);

} // namespace airlock
