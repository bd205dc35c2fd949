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
    /// Blocks them in this thread and all later ones, so make it before any other thread.
    Signals();

    /// Readable while HUP, INT, QUIT, TERM, USR1 or USR2 is waiting.
    int descriptor() const { return stopping.get(); }
    /// The next of those, if one is waiting.
    std::optional<int> take();

    /// Waits, unless one of those comes: that is Cancelled.
    void sleep(std::chrono::milliseconds time) const;

    /// Has the effect of a TERM from outside. From any thread.
    void requestEnd();

    /// Readable once the terminal's size has changed.
    int resizeDescriptor() const { return resizing.get(); }
    bool takeResize();

private:
    kj::AutoCloseFd stopping;
    kj::AutoCloseFd resizing;
    std::atomic<bool> endRequested = false;
};

/// The next HUP, INT, QUIT, TERM, USR1 or USR2. One caller at a time, for each.
kj::Promise<int> nextSignal(Signals& signals, kj::AsyncIoContext& io);
kj::Promise<void> nextResize(Signals& signals, kj::AsyncIoContext& io);

/// Turns a signal into a stop request, for as long as blocking work runs. If the work does not heed
/// it within a few seconds, the process exits.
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
