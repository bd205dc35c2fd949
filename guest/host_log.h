// Sends KJ's log to the host. Until the host has connected, it goes to the console.
#pragma once

#include "schema/supervisor.capnp.h"

#include <kj/exception.h>

#include <string>

namespace airlock {
class RemoteStream;
}

namespace airlock::guest {

/// Active for the object's lifetime. KJ requires it to be on the stack.
class HostLog final : public kj::ExceptionCallback {
public:
    HostLog();
    ~HostLog() noexcept(false) override;

    void connect(rpc::ByteSink::Client sink, rpc::LogLevel level);
    void logMessage(kj::LogSeverity severity, const char* file, int line, int depth, kj::String&& text) override;

private:
    kj::Promise<void> sendBacklog();

    kj::Own<RemoteStream> stream;
    std::string backlog;
    bool sending = false;
    kj::Promise<void> sender = nullptr;
};

} // namespace airlock::guest
