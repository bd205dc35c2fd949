// Paths relative to the share. The share's root is the empty path. No path contains `.`, `..` or a symlinked parent.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace airlock::guard {

/// Whether `name` is a single path component other than `.` and `..`.
inline bool isEntryName(std::string_view name) {
    return !name.empty() && name != "." && name != ".." && !name.contains('/');
}

inline std::string joinPath(std::string_view directory, std::string_view name) {
    return std::string(directory).append(directory.empty() || name.empty() ? "" : "/").append(name);
}

inline std::string parentOf(std::string_view path) {
    return std::string(path.substr(0, path.contains('/') ? path.rfind('/') : 0));
}

inline std::string_view nameOf(std::string_view path) {
    return path.substr(path.rfind('/') + 1);
}

/// The rest of `path`, if it is `directory` or is below it. Both may also be absolute.
inline std::optional<std::string> pathBelow(std::string_view path, std::string_view directory) {
    if (path == directory) return "";
    if (directory.empty()) return std::string(path);
    if (directory == "/") directory = "";
    if (!path.starts_with(directory) || !path.substr(directory.size()).starts_with('/')) return std::nullopt;
    return std::string(path.substr(directory.size() + 1));
}

/// A rename that is being considered. The default one changes nothing.
struct Move {
    std::string from;
    std::string to;

    /// The current path of the entry that will be at `path` after the move.
    std::string before(const std::string& path) const {
        const auto rest = pathBelow(path, to);
        return rest ? joinPath(from, *rest) : path;
    }
    std::string after(const std::string& path) const { return Move{to, from}.before(path); }
};

} // namespace airlock::guard
