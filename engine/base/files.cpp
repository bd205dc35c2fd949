#include "engine/base/files.h"

#include "engine/base/error.h"
#include "engine/base/system.h"
#include "engine/base/text.h"

#include <cstdlib>
#include <fcntl.h>
#include <random>
#include <sys/file.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

namespace airlock {

void prepareDescriptors() {
    // If stdio was closed, the first files opened would take its place.
    for (int number = 0; number < 3; ++number) {
        if (fcntl(number, F_GETFD) < 0) open("/dev/null", O_RDWR);
    }
    // Each of the guest's connections takes a descriptor, and the usual soft limit is 1,024.
    if (rlimit files{}; getrlimit(RLIMIT_NOFILE, &files) == 0) {
        // Some systems refuse their own hard limit.
        for (files.rlim_cur = files.rlim_max; setrlimit(RLIMIT_NOFILE, &files) != 0 && files.rlim_cur > 8192;)
            files.rlim_cur /= 2;
    }
}

kj::AutoCloseFd openFile(const std::filesystem::path& path, int flags, unsigned mode) {
    const int descriptor = open(path.c_str(), flags | O_CLOEXEC, mode);
    if (descriptor < 0) throwSystemError("cannot open " + path.string());
    return kj::AutoCloseFd(descriptor);
}

void makeDirectories(const std::filesystem::path& path, unsigned mode) {
    std::error_code ignored;
    if (std::filesystem::is_directory(path, ignored)) return;
    if (path.has_relative_path() && path.has_parent_path()) makeDirectories(path.parent_path());
    if (mkdir(path.c_str(), mode) == 0) return;
    const int number = errno;
    if (!std::filesystem::is_directory(path, ignored))
        throwSystemError("cannot create the directory " + path.string(), number);
}

std::vector<std::filesystem::path> childrenOf(const std::filesystem::path& directory) {
    std::error_code missing;
    return {std::filesystem::directory_iterator(directory, missing), {}};
}

std::optional<std::string> readFile(const std::filesystem::path& path, size_t maxBytes) {
    const kj::AutoCloseFd file(open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK)); // a FIFO must not block
    if (file.get() < 0 && (errno == ENOENT || errno == ENOTDIR)) return std::nullopt;
    return readAll(file, maxBytes, path.string());
}

std::string readAll(int file, size_t maxBytes, const std::string& name) {
    struct stat status{};
    if (file < 0 || fstat(file, &status) != 0) throwSystemError("cannot read " + name);
    if (!S_ISREG(status.st_mode)) throw Error("cannot read " + name + ": it is not a regular file");

    std::string content;
    char buffer[65536];
    for (;;) {
        const ssize_t count = read(file, buffer, sizeof buffer);
        if (count == 0) return content;
        if (count < 0 && errno != EINTR) throwSystemError("cannot read " + name);
        if (count > 0) content.append(buffer, count);
        if (content.size() > maxBytes) {
            throw Error("cannot read " + name + ": it is larger than the limit of " + formatSize(maxBytes));
        }
    }
}

void writeAll(int descriptor, std::string_view data, std::string_view name) {
    while (!data.empty()) {
        const ssize_t count = write(descriptor, data.data(), data.size());
        if (count < 0 && errno != EINTR) throwSystemError("cannot write " + std::string(name));
        if (count > 0) data.remove_prefix(count);
    }
}

void writeFileAtomically(const std::filesystem::path& path, std::string_view content, unsigned mode) {
    const auto directory = os::openDirectoryAt(AT_FDCWD, std::filesystem::absolute(path).parent_path().c_str(), true);
    if (directory.get() < 0) throwSystemError("cannot write " + path.string());
    replaceFileIn(directory, path, content, mode);
}

void replaceFileIn(int directory, const std::filesystem::path& path, std::string_view content, unsigned mode) {
    const auto name = path.filename();
    const auto draft = name.string().substr(0, 200) + ".tmp" + std::to_string(std::random_device()());
    const kj::AutoCloseFd file(openat(directory, draft.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600));
    if (file.get() < 0) throwSystemError("cannot write " + path.string());
    KJ_DEFER(unlinkat(directory, draft.c_str(), 0));
    writeAll(file, content, path.string());
    if (fchmod(file, mode) != 0 || fsync(file) != 0 ||
        renameat(directory, draft.c_str(), directory, name.c_str()) != 0) {
        throwSystemError("cannot write " + path.string());
    }
    fsync(kj::AutoCloseFd(openat(directory, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC)));
}

std::optional<FileLock> FileLock::take(const std::filesystem::path& path, int operation) {
    for (;;) {
        auto file = openFile(path, O_RDWR | O_CREAT | O_NOFOLLOW);
        if (flock(file, operation) != 0) {
            if (errno == EINTR) continue;
            if (errno == EWOULDBLOCK) return std::nullopt;
            throwSystemError("cannot lock " + path.string());
        }
        // The last holder may have removed the file, and a lock on a removed file excludes no other process.
        struct stat held{};
        struct stat named{};
        if (fstat(file, &held) == 0 && stat(path.c_str(), &named) == 0 && held.st_ino == named.st_ino) {
            return FileLock(kj::mv(file));
        }
    }
}

FileLock FileLock::acquire(const std::filesystem::path& path, Kind kind) {
    return *take(path, kind == Kind::Shared ? LOCK_SH : LOCK_EX);
}

std::optional<FileLock> FileLock::tryAcquire(const std::filesystem::path& path, Kind kind) {
    return take(path, (kind == Kind::Shared ? LOCK_SH : LOCK_EX) | LOCK_NB);
}

bool FileLock::isHeld(const std::filesystem::path& path) {
    const kj::AutoCloseFd file(open(path.c_str(), O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC));
    return file.get() >= 0 && flock(file, LOCK_SH | LOCK_NB) != 0 && errno == EWOULDBLOCK;
}

std::optional<FileLock> FileLock::acquireWithin(const std::filesystem::path& path, std::chrono::milliseconds patience) {
    const auto deadline = std::chrono::steady_clock::now() + patience;
    for (;;) { // flock(2) has no timeout
        auto lock = tryAcquire(path);
        if (lock || std::chrono::steady_clock::now() >= deadline) return lock;
        usleep(10'000);
    }
}

} // namespace airlock
