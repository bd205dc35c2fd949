// An open directory in a place where the guest can write. Nothing here follows a symlink or blocks on a FIFO.
//
// What returns nothing leaves the cause in errno.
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
    /// Makes it if need be, or throws.
    Directory makeChild(const std::string& name, mode_t mode = 0755) const;

    /// In the order of their bytes. Nothing if there are more than `most`.
    std::optional<std::vector<std::string>> names(size_t most = SIZE_MAX) const;
    std::optional<struct stat> status(const std::string& name) const;
    /// For reading. Negative unless it is a regular file.
    kj::AutoCloseFd openFile(const std::string& name) const;
    /// For writing, or throws. The name must be free.
    kj::AutoCloseFd createFile(const std::string& name, mode_t mode = 0600) const;
    std::optional<std::string> readSymlink(const std::string& name) const;
    /// Nothing unless it is a regular file of at most `maxBytes`.
    std::optional<std::string> read(const std::filesystem::path& relative, size_t maxBytes) const;

    /// With all that it holds, whatever the modes. Throws if anything stays.
    void remove(const std::string& name) const;

private:
    explicit Directory(kj::AutoCloseFd handle) : handle(kj::mv(handle)) {}

    kj::AutoCloseFd handle;
};

/// For paths relative to a directory, whose own is the empty one.
inline std::string childPath(const std::string& directory, std::string_view name) {
    return directory + (directory.empty() ? "" : "/") + std::string(name);
}

/// Into an empty file. The two share their blocks where the file system allows that, and holes stay holes. `name` is
/// for the error.
void copyContent(int source, int target, const std::string& name);

/// Copies under another name first, so that an interruption never leaves half a file.
void copyFileAtomically(int source, const std::filesystem::path& path);

} // namespace airlock
