// Expands and resolves paths that users type.
#pragma once

#include <filesystem>
#include <string_view>

namespace airlock {

/// Replaces a leading "~" by `home`, and starts a relative path at `base`. The result is normalised.
std::filesystem::path expandPath(std::string_view path, const std::filesystem::path& home,
                                 const std::filesystem::path& base);

/// Whether `path` is `directory` or is below it. Purely lexical: symlinks are not resolved.
bool isWithin(const std::filesystem::path& path, const std::filesystem::path& directory);

/// Resolves symlinks in the part of the path that exists. Returns the path unchanged if it cannot be read.
std::filesystem::path realPath(const std::filesystem::path& path);

} // namespace airlock
