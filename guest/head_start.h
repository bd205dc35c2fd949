// A step of the boot that runs on another CPU, while the channels come up or other steps run.
#pragma once

#include <kj/io.h>
#include <kj/thread.h>

namespace airlock::guest {

class HeadStart {
public:
    explicit HeadStart(kj::Function<kj::AutoCloseFd()> step)
        : thread(kj::heap<kj::Thread>([this, step = kj::mv(step)]() mutable { result = step(); })) {}

    /// Waits for the step, and rethrows its exception. Call it before any fork.
    kj::AutoCloseFd take() {
        thread = nullptr;
        return kj::mv(result);
    }

private:
    kj::AutoCloseFd result;
    kj::Own<kj::Thread> thread;
};

} // namespace airlock::guest
