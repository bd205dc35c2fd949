// The pipe on which the guards of a machine's shares report.
#pragma once

#include "engine/base/child_process.h"
#include "engine/vm/machine.h"

namespace airlock {

class FileReports {
public:
    explicit FileReports(kj::AsyncIoContext& io);

    int writeEnd() const { return pipe.writeEnd; }
    /// One call at a time.
    kj::Promise<FileReport> next();

private:
    Pipe pipe = Pipe::make();
    kj::Own<kj::AsyncInputStream> input;
    std::string unread;
};

} // namespace airlock
