#include "engine/base/pinned_file.h"

#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/base/system.h"

#include <fcntl.h>
#include <unistd.h>

namespace airlock {

PinnedFile::PinnedFile(const std::filesystem::path& path)
    : location(std::filesystem::absolute(path)), name(location.filename()),
      directory(os::openDirectoryAt(AT_FDCWD, location.parent_path().c_str(), true)) {
    if (directory.get() < 0) throwSystemError("cannot open the directory of " + location.string());
}

std::string PinnedFile::version() const {
    struct stat status{};
    if (fstatat(directory, name.c_str(), &status, AT_SYMLINK_NOFOLLOW) != 0 || !S_ISREG(status.st_mode)) return "";
    return os::versionOf(status);
}

std::optional<std::string> PinnedFile::read(size_t maxBytes) const {
    const kj::AutoCloseFd file(openat(directory, name.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOFOLLOW));
    if (file.get() < 0 && errno == ENOENT) return std::nullopt;
    return readAll(file, maxBytes, location.string());
}

void PinnedFile::write(std::string_view content) const {
    struct stat status{};
    const bool exists = fstatat(directory, name.c_str(), &status, AT_SYMLINK_NOFOLLOW) == 0 && S_ISREG(status.st_mode);
    if (!exists || (status.st_nlink == 1 && faccessat(directory, ".", W_OK, 0) == 0)) {
        return replaceFileIn(directory, location, content, exists ? status.st_mode & 0777 : 0644);
    }
    const kj::AutoCloseFd file(openat(directory, name.c_str(), O_WRONLY | O_CLOEXEC | O_NONBLOCK | O_NOFOLLOW));
    if (file.get() < 0) throwSystemError("cannot write " + location.string());
    writeAll(file, content, location.string());
    if (ftruncate(file, std::ssize(content)) != 0 || fsync(file) != 0) {
        throwSystemError("cannot write " + location.string());
    }
}

} // namespace airlock
