// This process's stdin, stdout and stderr, for the event loop.
//
// They are shared with other programs, so they cannot be made non-blocking, and they may be files,
// which cannot be polled. So each has a thread, with a socket between it and the loop.
#pragma once

#include <kj/async-io.h>

#include <atomic>
#include <memory>
#include <string_view>

namespace airlock {

/// What arrives on stdin.
kj::Own<kj::AsyncInputStream> readStandardInput(kj::AsyncIoContext& io);

class StandardOutput {
public:
    StandardOutput(int descriptor, kj::AsyncIoContext& io);

    /// Fails once the reader has gone.
    kj::Promise<void> write(kj::ArrayPtr<const char> data) { return socket->write(data.begin(), data.size()); }

    kj::Promise<void> whenReaderGone() { return socket->whenWriteDisconnected(); }

    /// Resolves once everything is written or the reader has gone. Throws Error for any other failure, such as a full
    /// disk.
    kj::Promise<void> finish();

    /// For a destructor: writes `last` after the rest, and blocks for at most the given time.
    void finishNow(std::string_view last, int milliseconds);

private:
    kj::Own<kj::AsyncIoStream> socket;
    std::shared_ptr<std::atomic<int>> writeErrno;
};

} // namespace airlock
