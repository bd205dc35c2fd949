// Whole-file reads, atomic writes and file locks. Failures throw an Error that names the file.
#pragma once

#include <kj/io.h>

#include <chrono>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace airlock {

/// For main(): opens /dev/null on any of descriptors 0 to 2 that is closed, and raises the limit on open files.
void prepareDescriptors();

/// open(2), with close-on-exec.
kj::AutoCloseFd openFile(const std::filesystem::path& path, int flags, unsigned mode = 0600);

/// Makes the directory and its parents. `mode` applies to the directory itself, if it is new.
void makeDirectories(const std::filesystem::path& path, unsigned mode = 0755);

/// Empty if there is no such directory.
std::vector<std::filesystem::path> childrenOf(const std::filesystem::path& directory);

/// The content, or nothing if there is no such file. Throws if it is not a regular file, or is longer than `maxBytes`.
std::optional<std::string> readFile(const std::filesystem::path& path, size_t maxBytes);

/// As readFile(), for the result of an open() that has just returned, even if it failed. `name` is for the error.
std::string readAll(int descriptor, size_t maxBytes, const std::string& name);

/// Replaces the file so that a reader, or a crash, finds either the old content or the new.
void writeFileAtomically(const std::filesystem::path& path, std::string_view content, unsigned mode = 0644);

/// Like writeFileAtomically(), where `directory` is the open parent of `path`. The temporary file is named NAME.tmp
/// plus some digits.
void replaceFileIn(int directory, const std::filesystem::path& path, std::string_view content, unsigned mode);

/// Writes all of `data` to a blocking descriptor. `name` is for the error.
void writeAll(int descriptor, std::string_view data, std::string_view name);

/// An operating system lock on a file, which ends with this object or with the process.
class FileLock {
public:
    enum class Kind { Exclusive, Shared };

    /// Waits for the lock. The file is created if it is missing.
    static FileLock acquire(const std::filesystem::path& path, Kind kind = Kind::Exclusive);
    /// Nullopt if someone else holds it.
    static std::optional<FileLock> tryAcquire(const std::filesystem::path& path, Kind kind = Kind::Exclusive);
    /// An exclusive lock, or nothing if someone else holds it for all of `patience`.
    static std::optional<FileLock> acquireWithin(const std::filesystem::path& path, std::chrono::milliseconds patience);

    /// Whether someone has the exclusive lock. Does not create the file.
    static bool isHeld(const std::filesystem::path& path);

    int descriptor() const { return file.get(); }

private:
    explicit FileLock(kj::AutoCloseFd file) : file(kj::mv(file)) {}
    static std::optional<FileLock> take(const std::filesystem::path& path, int operation);

    kj::AutoCloseFd file;
};

} // namespace airlock
