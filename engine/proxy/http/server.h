// The guest's side of an HTTP connection: requests come in, and a Service answers them.
#pragma once

#include "engine/proxy/base/stream.h"
#include "engine/proxy/http/message.h"

namespace airlock::http {

/// One request, from its headers to the last byte of its response. It outlives both messages.
class Exchange {
public:
    virtual ~Exchange() noexcept(false) = default;
    /// Never fails, and the response has been through frame().
    virtual kj::Promise<Response> respond(Request request) = 0;
    /// `error` is empty if the whole response was written. Not called if the guest went away.
    virtual void conclude(std::string error) = 0;
};

class Service {
public:
    virtual ~Service() noexcept(false) = default;
    virtual kj::Own<Exchange> begin() = 0;
    /// Reports input that could not be parsed as a request.
    virtual void noteMalformed(std::string error) = 0;
};

/// Each resolves when the connection has ended cleanly, and throws if it must be reset.
kj::Promise<void> serveHttp1(Stream& guest, Service& service, kj::Timer& timer);
kj::Promise<void> serveHttp2(Stream& guest, Service& service);

} // namespace airlock::http
