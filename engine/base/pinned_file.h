// A file in a place where the guest may be able to write.
//
// Its folder is opened once, and the file itself never through a link. So whatever is planted or
// renamed later, reads and writes stay in that folder.
#pragma once

#include <kj/io.h>

#include <filesystem>
#include <optional>
#include <string>

namespace airlock {

class PinnedFile {
public:
    /// The folder must exist; the file need not.
    explicit PinnedFile(const std::filesystem::path& path);

    const std::filesystem::path& path() const { return location; }
    /// Changes whenever the file does. Empty unless a regular file is there.
    std::string version() const;
    /// Nothing if there is no such file.
    std::optional<std::string> read(size_t maxBytes) const;
    /// Replaces it atomically, keeping its mode. In place if it has further names, or if its folder
    /// takes no new file.
    void write(std::string_view content) const;

private:
    std::filesystem::path location;
    std::string name;
    kj::AutoCloseFd folder;
};

} // namespace airlock
