// The signals that airlock receives, as values. No handler runs, so destructors always do.
#pragma once

#include <kj/async-io.h>
#include <kj/io.h>

#include <atomic>
#include <chrono>
#include <optional>
#include <stop_token>
#include <thread>

namespace airlock {

class Signals {
public:
    /// Blocks the signals in this thread and all later ones, so construct it before starting any thread.
    Signals();

    /// Readable while HUP, INT, QUIT, TERM, USR1 or USR2 is waiting.
    int descriptor() const { return stopping.get(); }
    /// Returns the next pending signal from that set, if any.
    std::optional<int> take();

    /// Throws Cancelled if one of those signals arrives first.
    void sleep(std::chrono::milliseconds time) const;

    /// Acts like an external SIGTERM. Thread-safe.
    void requestEnd();

    /// Readable once the terminal's size has changed.
    int resizeDescriptor() const { return resizing.get(); }
    bool takeResize();

private:
    kj::AutoCloseFd stopping;
    kj::AutoCloseFd resizing;
    std::atomic<bool> endRequested = false;
};

/// Wait for the next HUP, INT, QUIT, TERM, USR1 or USR2, or for a resize. Each function allows one caller at a time.
kj::Promise<int> nextSignal(Signals& signals, kj::AsyncIoContext& io);
kj::Promise<void> nextResize(Signals& signals, kj::AsyncIoContext& io);

/// Turns a signal into a stop request while blocking work runs. If the work does not stop within a few seconds, the
/// process exits.
class SignalWatch {
public:
    explicit SignalWatch(Signals& signals);
    ~SignalWatch();

    std::stop_token token() const { return source.get_token(); }

private:
    std::stop_source source;
    /// The ends of a pipe. Closing the first ends the watcher.
    kj::AutoCloseFd alive;
    kj::AutoCloseFd over;
    std::jthread watcher;
};

} // namespace airlock
