// Reads the host's file changes that the guards report for their shares.
#pragma once

#include "engine/base/child_process.h"
#include "engine/vm/machine.h"

namespace airlock {

class ShareChangeReader {
public:
    explicit ShareChangeReader(kj::AsyncIoContext& io);

    /// For the guards.
    int writeEnd() const { return pipe.writeEnd; }
    /// One call at a time.
    kj::Promise<std::vector<ShareChanges>> next();

private:
    Pipe pipe = Pipe::make();
    kj::Own<kj::AsyncInputStream> input;
    std::string unread;
};

} // namespace airlock
