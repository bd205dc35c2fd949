// An open directory in a place where the guest can write. Nothing here follows a symlink or blocks on a FIFO.
//
// Functions that return nullopt leave the cause in errno.
#pragma once

#include <kj/io.h>

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <sys/stat.h>
#include <vector>

namespace airlock {

class Directory {
public:
    /// Symlinks in `path` are followed, so it must be one that the guest cannot change.
    explicit Directory(const std::filesystem::path& path);

    int descriptor() const { return handle.get(); }

    std::optional<Directory> child(const std::string& name) const;
    /// `relative` may have several components, or none.
    std::optional<Directory> descend(const std::filesystem::path& relative) const;
    /// Creates the directory if it is missing. Throws on failure.
    Directory makeChild(const std::string& name, mode_t mode = 0755) const;

    /// Sorted bytewise. Nullopt if there are more than `most`.
    std::optional<std::vector<std::string>> names(size_t most = SIZE_MAX) const;
    std::optional<struct stat> status(const std::string& name) const;
    /// For reading. Negative unless it is a regular file.
    kj::AutoCloseFd openFile(const std::string& name) const;
    /// Creates a file for writing. Throws on failure, or if the name exists.
    kj::AutoCloseFd createFile(const std::string& name, mode_t mode = 0600) const;
    std::optional<std::string> readSymlink(const std::string& name) const;
    /// Nullopt unless it is a regular file of at most `maxBytes`.
    std::optional<std::string> read(const std::filesystem::path& relative, size_t maxBytes) const;

    /// Removes recursively, regardless of permissions. Throws if anything remains.
    void remove(const std::string& name) const;

private:
    explicit Directory(kj::AutoCloseFd handle) : handle(kj::mv(handle)) {}

    kj::AutoCloseFd handle;
};

/// Joins relative paths. An empty `directory` stands for the root of the tree.
inline std::string childPath(const std::string& directory, std::string_view name) {
    return directory + (directory.empty() ? "" : "/") + std::string(name);
}

/// Copies into an empty file, as a reflink where the file system supports it, and preserves holes. `name` is used in
/// errors.
void copyContent(int source, int target, const std::string& name);

/// Copies under another name first, so that an interruption never leaves half a file.
void copyFileAtomically(int source, const std::filesystem::path& path);

} // namespace airlock
