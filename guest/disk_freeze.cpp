#include "guest/disk_freeze.h"

#include <kj/debug.h>

#include <linux/fs.h>
#include <sys/ioctl.h>

namespace airlock::guest {
namespace {

constexpr std::chrono::seconds maxStall{5};

} // namespace

DiskFreeze::DiskFreeze(int disk, kj::Timer& timer) {
    auto pair = kj::newPromiseAndCrossThreadFulfiller<void>();
    frozen = pair.promise.fork();
    heartbeat = showSignsOfLife(timer).eagerlyEvaluate(nullptr);
    fulfiller = kj::mv(pair.fulfiller);
    thread = std::jthread([this, disk](const std::stop_token& stop) {
        if (ioctl(disk, FIFREEZE, 0) != 0) {
            isThawed = true;
            return fulfiller->reject(KJ_EXCEPTION(FAILED, "cannot freeze the disk"));
        }
        fulfiller->fulfill();
        while (signsOfLife.try_acquire_for(maxStall) && !stop.stop_requested()) {
        }
        isThawed = true;
        ioctl(disk, FITHAW, 0);
    });
}

kj::Promise<void> DiskFreeze::showSignsOfLife(kj::Timer& timer) {
    for (;; signsOfLife.release()) co_await timer.afterDelay(1 * kj::SECONDS);
}

void DiskFreeze::thaw() {
    if (!thread.joinable()) return;
    thread.request_stop();
    signsOfLife.release();
    thread.join();
}

} // namespace airlock::guest
