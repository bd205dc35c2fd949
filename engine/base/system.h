// The calls that differ between operating systems. linux/system.cpp and macos/system.cpp implement
// them, so that the rest of the engine and the front ends need only POSIX.
//
// Every descriptor is closed on exec.
#pragma once

#include <kj/io.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <filesystem>
#include <optional>
#include <string>
#include <sys/stat.h>
#include <sys/types.h>

namespace airlock::os {

/// Repeats a call for as long as a signal interrupts it.
template <typename Call>
auto retry(Call call) {
    for (;;) {
        const auto result = call();
        if (result >= 0 || errno != EINTR) return result;
    }
}

/// The guest can set any time, so the result wraps around.
inline int64_t nanosecondsOf(const timespec& time) {
    return static_cast<int64_t>(static_cast<uint64_t>(time.tv_sec) * 1'000'000'000 + time.tv_nsec);
}

/// A stream socket.
kj::AutoCloseFd makeSocket(int family);
std::array<kj::AutoCloseFd, 2> makeSocketPair();
/// The reading end, then the writing end.
std::array<kj::AutoCloseFd, 2> makePipe();

/// A directory that is opened only for lookups, which needs no read permission. Negative on failure.
kj::AutoCloseFd openDirectoryAt(int parent, const char* name, bool followLink);

/// As bind(2) and connect(2), for a Unix socket whose whole path may not fit in an address.
int bindIn(int socket, int folder, const char* name);
int connectIn(int socket, int folder, const char* name);
/// The user ID of a Unix socket's peer.
std::optional<uid_t> peerOf(int socket);

std::filesystem::path thisProgram();
char** variables();

/// Call in a child, between fork and exec. The child then inherits no descriptor above 2 and, where the system supports
/// it, dies with the thread of `parent` that forked.
bool detachChild(std::optional<pid_t> parent);
/// Readable once the child has ended. Negative on failure.
kj::AutoCloseFd watchExit(pid_t child);

/// Readable while one of these signals is pending. No handler runs for them from now on.
kj::AutoCloseFd watchSignals(const sigset_t& signals);
std::optional<int> takeSignal(int watch);
/// The number that Linux has for one of this system's signals.
int guestSignal(int number);

/// Changes whenever the file does.
std::string versionOf(const struct stat& status);
timespec modifiedTimeOf(const struct stat& status);
/// In nanoseconds since 1970: its mtime, and its ctime.
inline int64_t modifiedAt(const struct stat& status) {
    return nanosecondsOf(modifiedTimeOf(status));
}
int64_t changedAt(const struct stat& status);

/// Makes an empty file a copy of another without copying its blocks. False where the file system cannot.
bool shareBlocks(int source, int target);
/// Where an open directory is now. Empty if it has been removed.
std::filesystem::path pathOf(int directory);

/// Tunes the allocator for large numbers of short-lived buffers and coroutine frames.
void tuneAllocator();

} // namespace airlock::os
