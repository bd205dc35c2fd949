#include "guest/inode_budget.h"

#include "guest/filesystem.h"
#include "guest/reaper.h"

#include <algorithm>

namespace airlock::guest {
namespace {

/// The approximate speed of a walk over shared files. It determines the polling interval.
constexpr uint32_t inodesPerMillisecond = 50;
constexpr uint32_t shortestIntervalMilliseconds = 100;

/// The total for all file systems, since the kernel does not count them separately.
long cachedInodes() {
    return std::atol(readFile("/proc/sys/fs/inode-nr").value_or("").c_str());
}

void dropCaches() {
    writeFile("/proc/sys/vm/drop_caches", "3"); // pages too, since they pin their inode
}

} // namespace

kj::Promise<void> keepInodesWithin(uint32_t budget, Reaper& reaper, kj::Timer& timer) {
    const auto interval = std::max(budget / 2 / inodesPerMillisecond, shortestIntervalMilliseconds) * kj::MILLISECONDS;
    for (long baseline = cachedInodes();;) {
        co_await timer.afterDelay(interval);
        const long now = cachedInodes();
        baseline = std::min(baseline, now);
        if (now - baseline < budget / 2) continue;
        // This is slow with large caches, so it runs in a child. If the child fails, it runs here, where the error is
        // logged.
        if (!co_await reaper.inChild(dropCaches)) dropCaches();
        baseline = cachedInodes();
    }
}

} // namespace airlock::guest
