// What a file server may do to which path. Letter case is ignored, as some file systems do.
#pragma once

#include <cerrno>
#include <string>
#include <string_view>
#include <vector>

namespace airlock::guard {

enum class Access {
    Look,
    /// Opening it to read it, or to list it.
    Read,
    /// Changing its content or attributes, or making it as a folder.
    Change,
    /// Removing, renaming, linking or replacing it, which also touches all that lies below it.
    Replace,
};

/// What reading a hidden folder itself is answered with.
inline constexpr int hiddenFolderFault = EACCES;

struct PathRules {
    /// Absolute. The others are relative to it.
    std::string root;
    std::vector<std::string> guarded;
    std::vector<std::string> hidden;
    /// Whether looking is judged too. It is the most frequent thing that a server does.
    bool watchesLookups = false;

    /// 0 if it may; else the errno to answer with. `path` is absolute, and free of links.
    int judge(std::string_view path, Access access) const;
};

} // namespace airlock::guard
