#include "schema/replica.h"

#include "schema/supervisor.capnp.h"

#include <array>
#include <csignal>
#include <fcntl.h>
#include <sys/stat.h>
#include <system_error>
#include <unistd.h>
#include <utility>

namespace airlock {
namespace {

[[noreturn]] void failOnFile(const char* action) {
    throw std::system_error(errno, std::generic_category(), std::string("cannot ") + action + " it");
}

std::string readReplica(int file) {
    if (lseek(file, 0, SEEK_END) > rpc::MAX_SYNCED_BYTES) throw Replica::TooLarge();
    std::string content;
    std::array<char, 65536> buffer; // NOLINT(cppcoreguidelines-pro-type-member-init)
    while (const ssize_t count = pread(file, buffer.data(), buffer.size(), std::ssize(content))) {
        if (count < 0) failOnFile("read");
        if (content.append(buffer.data(), count).size() > rpc::MAX_SYNCED_BYTES) throw Replica::TooLarge();
    }
    return content;
}

void writeReplica(int file, std::string_view data) {
    while (!data.empty()) {
        const ssize_t count = write(file, data.data(), data.size());
        if (count < 0) failOnFile("write");
        data.remove_prefix(count);
    }
}

/// Whether no other descriptor has the file open. False if that cannot be determined.
bool isOnlyDescriptor([[maybe_unused]] int file) {
#ifdef F_SETSIG
    // Otherwise a process that opens the file during the lease would kill this process with SIGIO.
    if (fcntl(file, F_SETSIG, SIGURG) == 0 && fcntl(file, F_SETLEASE, F_WRLCK) == 0)
        return fcntl(file, F_SETLEASE, F_UNLCK) == 0;
#endif
    return false;
}

} // namespace

Replica::Replica(int directory, std::string name, std::string known, bool isMounted)
    : directory(directory), name(std::move(name)), isMounted(isMounted), known(std::move(known)),
      inode(presentInode()) {}

uint64_t Replica::presentInode() const {
    return std::strtoull(version().c_str(), nullptr, 10);
}

kj::AutoCloseFd Replica::open(int flags) const {
    if (version().empty()) return {};
    kj::AutoCloseFd file(openat(directory, name.c_str(), flags | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC));
    if (file.get() < 0 && errno != ENOENT) failOnFile("open");
    return file;
}

std::string Replica::version() const {
    struct stat status{};
    if (fstatat(directory, name.c_str(), &status, AT_SYMLINK_NOFOLLOW) != 0 || !S_ISREG(status.st_mode)) return "";
#ifdef __APPLE__
    const auto changed = status.st_ctimespec;
#else
    const auto changed = status.st_ctim;
#endif
    return kj::str(status.st_ino, " ", status.st_size, " ", changed.tv_sec, ".", changed.tv_nsec).cStr();
}

std::optional<FileChange> Replica::take(bool atOnce) {
    const auto now = version();
    // A write in the same tick of the clock leaves the version as it is, so each version is read twice.
    const bool hasSettled = std::exchange(seen, now) == now;
    if (const auto file = now == settled ? kj::AutoCloseFd() : open(O_RDONLY); file.get() >= 0) {
        auto content = readReplica(file);
        const bool isAppend =
            content == known || (!known.empty() && content.starts_with(known) && presentInode() == inode);
        if (!isAppend && !known.empty() && !hasSettled && !atOnce) return std::nullopt;
        if (hasSettled) settled = now;
        inode = presentInode();
        if (isAppend) untaken += content.substr(known.size());
        known = std::move(content);
        if (!isAppend) return takeWhole();
    }
    if (untaken.empty()) return std::nullopt;
    return FileChange{true, std::exchange(untaken, {})};
}

FileChange Replica::takeWhole() {
    untaken.clear();
    return {false, known};
}

bool Replica::apply(const FileChange& change) {
    const auto versionRead = version();
    const auto file = open(O_RDONLY);
    if (file.get() < 0) return false;
    const auto content = readReplica(file);
    if (content != known && (known.empty() || !content.starts_with(known) || presentInode() != inode)) return false;
    settled.clear();
    if (change.isAppend) {
        append(change.data);
        return true;
    }
    // What has been appended here in the meantime comes after the other side's rewrite.
    const auto tail = untaken + content.substr(known.size());
    auto next = change.data + tail;
    if (next != content && !replace(file, versionRead, next)) {
        const auto same = open(O_WRONLY);
        if (version() != versionRead) return false;
        writeReplica(same, next);
        if (ftruncate(same, std::ssize(next)) != 0 || fsync(same) != 0) failOnFile("write");
    }
    known = std::move(next);
    inode = presentInode();
    untaken = tail;
    return true;
}

void Replica::append(std::string_view data) {
    const auto file = open(O_RDWR | O_APPEND);
    writeReplica(file, data);
    // Others may have appended since the last read.
    const off_t end = lseek(file, 0, SEEK_CUR);
    std::string between(std::max<off_t>(end - std::ssize(data) - std::ssize(known), 0), '\0');
    if (pread(file, between.data(), between.size(), std::ssize(known)) < 0) failOnFile("read");
    untaken += between;
    known.append(between).append(data);
}

/// Replaces the file atomically, so that a reader or a crash sees either the old content or the new. False if the file
/// has to be written in place.
bool Replica::replace(int file, const std::string& versionRead, std::string_view data) const {
    struct stat status{};
    if (isMounted || fstat(file, &status) != 0 || status.st_nlink != 1 || !isOnlyDescriptor(file)) return false;
    const auto draftName = name + ".airlock-" + std::to_string(getpid());
    unlinkat(directory, draftName.c_str(), 0);
    const kj::AutoCloseFd draft(openat(directory, draftName.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600));
    if (draft.get() < 0) return false;
    KJ_DEFER(unlinkat(directory, draftName.c_str(), 0));
    writeReplica(draft, data);
    if (fsync(draft) != 0) failOnFile("write");
    return fchown(draft, status.st_uid, status.st_gid) == 0 && fchmod(draft, status.st_mode & 0777) == 0 &&
           isOnlyDescriptor(file) && version() == versionRead &&
           renameat(directory, draftName.c_str(), directory, name.c_str()) == 0;
}

} // namespace airlock
