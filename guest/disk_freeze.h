// Flushes and freezes the disk while the host copies it. Processes that write to it block meanwhile.
#pragma once

#include <kj/async.h>
#include <kj/timer.h>

#include <atomic>
#include <semaphore>
#include <thread>

namespace airlock::guest {

/// A thread does the work. It also thaws the disk if the event loop stalls, which may be waiting for the disk itself.
class DiskFreeze {
public:
    DiskFreeze(int disk, kj::Timer& timer);
    ~DiskFreeze() noexcept(false) { thaw(); }
    DiskFreeze(const DiskFreeze&) = delete;
    DiskFreeze& operator=(const DiskFreeze&) = delete;

    kj::Promise<void> whenFrozen() { return frozen.addBranch(); }
    bool hasThawed() const { return isThawed; }
    void thaw();

private:
    kj::Promise<void> showSignsOfLife(kj::Timer& timer);

    std::counting_semaphore<> signsOfLife{0};
    std::atomic<bool> isThawed = false;
    kj::ForkedPromise<void> frozen = nullptr;
    kj::Own<kj::CrossThreadPromiseFulfiller<void>> fulfiller;
    kj::Promise<void> heartbeat = nullptr;
    std::jthread thread;
};

} // namespace airlock::guest
