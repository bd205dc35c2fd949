// Reaps all children, including the orphans that PID 1 inherits.
#pragma once

#include <kj/async.h>

#include <functional>
#include <map>
#include <sys/types.h>
#include <vector>

namespace kj {
class UnixEventPort;
}

namespace airlock::guest {

class Reaper {
public:
    /// SIGCHLD must have been captured.
    explicit Reaper(kj::UnixEventPort& port);

    /// The exit code, or 128 + n after signal n. Call it before returning to the event loop.
    kj::Promise<int> whenExited(pid_t pid);

    /// Runs slow work in a child process, so that RPCs are still answered meanwhile. The child closes every descriptor
    /// above stderr except `kept`, or it would keep pipes and connections open. False if the child could not start,
    /// threw or was killed.
    kj::Promise<bool> inChild(const std::function<void()>& work, int kept = -1);

    /// Resolves once no process but this one is left.
    kj::Promise<void> whenAlone();

private:
    kj::Promise<void> run(kj::UnixEventPort& port);
    void reap();

    std::map<pid_t, kj::Own<kj::PromiseFulfiller<int>>> exits;
    std::vector<kj::Own<kj::PromiseFulfiller<void>>> waitingForAll;
    kj::Promise<void> task;
};

} // namespace airlock::guest
