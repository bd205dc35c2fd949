// Copies airlockd's log lines into the host's log.
#pragma once

#include "schema/remote_stream.h"

namespace airlock {

class GuestLog {
public:
    GuestLog();

    rpc::ByteSink::Client makeSink() { return stream.makeSink(); }

private:
    kj::Promise<void> copyLines();

    RemoteStream stream;
    kj::Promise<void> task;
};

} // namespace airlock
