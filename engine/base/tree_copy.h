// Copies a directory in which a guest can write, with its modes and its files' mtimes. It follows no symlink.
#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

namespace airlock {

enum class CopyChoice {
    Copy,
    Skip,
    /// For a directory: descend into it, and create it only if something in it is copied.
    Search,
};

struct TreeCopyResult {
    std::vector<std::string> unreadable;
    /// A file was written or removed while the copy was made.
    bool hasSourceChanged = false;
};

/// `target` must exist, and its existing entries are left unchanged. `choose` gets paths relative to `source`. Sockets
/// and FIFOs are left out. A failure to write is an Error.
TreeCopyResult copyTree(const std::filesystem::path& source, const std::filesystem::path& target,
                        const std::function<CopyChoice(const std::string& path, bool isDirectory)>& choose);

} // namespace airlock
