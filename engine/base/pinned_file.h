// A file in a place where the guest may be able to write.
//
// Its directory is opened once, and the file is never opened through a symlink. So whatever is planted or renamed
// later, reads and writes stay in that directory.
#pragma once

#include <kj/io.h>

#include <filesystem>
#include <optional>
#include <string>

namespace airlock {

class PinnedFile {
public:
    /// The directory must exist; the file need not.
    explicit PinnedFile(const std::filesystem::path& path);

    const std::filesystem::path& path() const { return location; }
    /// Changes whenever the file does. Empty unless a regular file is there.
    std::string version() const;
    /// Nullopt if there is no such file.
    std::optional<std::string> read(size_t maxBytes) const;
    /// Replaces the file atomically, keeping its mode. Writes in place if the file has other hard links or its
    /// directory is not writable.
    void write(std::string_view content) const;

private:
    std::filesystem::path location;
    std::string name;
    kj::AutoCloseFd directory;
};

} // namespace airlock
