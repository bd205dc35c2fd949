// Treats a directory as the root of a file system: every path and symlink resolves inside it.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace airlock::guest {

class RootDirectory {
public:
    using Path = std::filesystem::path;

    explicit RootDirectory(Path root) : root(std::move(root)) {}

    /// The real path of `path`, with every symlink followed, even a dangling one.
    Path resolve(const Path& path) const;
    bool has(const Path& path) const;
    /// The paths that exist and match `pattern`, in which `*` stands for part of one name.
    std::vector<Path> matching(const Path& pattern) const;

    /// Nothing if there is no regular file.
    std::optional<std::string> read(const Path& path) const;
    /// Empty if `path` is not a symlink.
    Path linkTarget(const Path& path) const;

    /// These create parent directories, skip what is already correct, and refuse to change another mount. write()
    /// follows symlinks, keeps the mode, and replaces the file atomically.
    void write(const Path& path, std::string_view content) const;
    void link(const Path& path, const Path& target) const;
    void unlink(const Path& path) const;

private:
    Path resolveDirectoryOf(const Path& path) const;
    void prepareDirectory(const Path& real) const;

    Path root;
};

} // namespace airlock::guest
