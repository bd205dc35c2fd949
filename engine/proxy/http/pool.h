// The pool of origin connections for one guest connection.
//
// Pools are never shared between guest connections, so state that an origin ties to a connection, such as a login,
// cannot leak to another. A connection that the origin closes is replaced transparently.
#pragma once

#include "engine/proxy/http/client.h"

#include <list>

namespace airlock::http {

class Pool {
public:
    using Connect = std::function<kj::Promise<kj::Own<Client>>()>;

    /// `first` may be null. `multiplexed` means that one new connection can serve all waiting requests.
    Pool(kj::Own<Client> first, Connect connect, bool multiplexed);

    kj::Promise<Response> send(Request request);

private:
    Client* findReady();

    std::list<kj::Own<Client>> clients;
    Connect connect;
    bool multiplexed;
    bool connecting = false;
    Wakeup connected;
};

} // namespace airlock::http
