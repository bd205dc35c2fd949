// The processes of [daemons]: started, started again when they exit, and stopped. Each change is
// published as a DaemonEvent.
#pragma once

#include "engine/config/config.h"
#include "engine/control/remote_process.h"

#include <kj/timer.h>

#include <functional>

namespace airlock {

class EventSink;

class Daemons {
public:
    using Spawn = std::function<kj::Own<RemoteProcess>(const DaemonConfig&)>;

    /// Starts them all. `configs` must outlive it.
    Daemons(const std::vector<DaemonConfig>& configs, Spawn spawn, kj::Timer& timer, EventSink& events);
    ~Daemons() noexcept(false);

    /// Signals all daemons at once, and kills each one that exceeds its timeout.
    kj::Promise<void> stop();
    /// Makes stop() kill the remaining daemons without waiting.
    void hurry() { impatience.fulfiller->fulfill(); }

private:
    struct Daemon;
    kj::Promise<void> supervise(Daemon& daemon);
    kj::Promise<void> stop(Daemon& daemon);

    Spawn spawn;
    kj::Timer& timer;
    EventSink& events;
    kj::PromiseFulfillerPair<void> impatience = kj::newPromiseAndFulfiller<void>();
    kj::ForkedPromise<void> hurried = impatience.promise.fork();
    std::vector<kj::Own<Daemon>> daemons;
};

} // namespace airlock
