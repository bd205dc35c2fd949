// The connections to the origin that serve one connection of the guest.
//
// They are never shared between the guest's connections, so what an origin ties to a connection,
// such as a login, stays with it. One that the origin closes is replaced without the guest noticing.
#pragma once

#include "engine/proxy/http/client.h"

#include <list>

namespace airlock::http {

class Pool {
public:
    using Connect = std::function<kj::Promise<kj::Own<Client>>()>;

    /// `first` may be null. `multiplexed` says that one new connection will do for all who wait.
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
