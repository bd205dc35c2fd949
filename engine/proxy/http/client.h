// One HTTP connection to an origin.
#pragma once

#include "engine/proxy/base/stream.h"
#include "engine/proxy/http/message.h"

namespace airlock::http {

/// A reply's body keeps its connection alive.
class Client : public kj::Refcounted {
public:
    /// Whether it can take a request now, and whether it never will again.
    virtual bool isReady() const = 0;
    virtual bool isSpent() const = 0;

    /// Takes the request's bodies, and sends them while the reply comes. The request has been through
    /// frame(). Nothing if the connection turned out to be over and it is safe to try another.
    virtual kj::Promise<std::optional<Response>> send(Request& request) = 0;
};

kj::Own<Client> makeHttp1Client(kj::Own<Stream> stream, kj::Timer& timer);
kj::Own<Client> makeHttp2Client(kj::Own<Stream> stream, bool secure);

} // namespace airlock::http
