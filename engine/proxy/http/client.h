// One HTTP connection to an origin.
#pragma once

#include "engine/proxy/base/stream.h"
#include "engine/proxy/http/message.h"

namespace airlock::http {

/// A response's body keeps its connection alive.
class Client : public kj::Refcounted {
public:
    /// isReady(): it can send a request now. isSpent(): it will never be ready again.
    virtual bool isReady() const = 0;
    virtual bool isSpent() const = 0;

    /// Takes ownership of the request's bodies, and sends them while the response arrives. The request must have been
    /// through frame(). Nullopt if the connection was already closed and a retry on another is safe.
    virtual kj::Promise<std::optional<Response>> send(Request& request) = 0;
};

kj::Own<Client> makeHttp1Client(kj::Own<Stream> stream, kj::Timer& timer);
kj::Own<Client> makeHttp2Client(kj::Own<Stream> stream, bool secure);

} // namespace airlock::http
