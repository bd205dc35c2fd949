// Checks, filters, forwards and reports the requests of one connection.
#pragma once

#include "engine/proxy/clearance.h"
#include "engine/proxy/http/server.h"

namespace airlock {

struct Inspector final : http::Service {
    Inspector(SharedState& shared, Report<ConnectionEvent>& connection, Clearance& clearance)
        : shared(shared), connection(connection), clearance(clearance) {}

    kj::Own<http::Exchange> begin() override;
    void noteMalformed(std::string error) override;

    SharedState& shared;
    Report<ConnectionEvent>& connection;
    Clearance& clearance;
    /// Canonical: the SNI, else the dialled host.
    std::string serverName;
    /// If it is set, every request gets a 403.
    std::optional<Denial> denial;
    /// For a denial that the user can override: waits for the answer, and then updates `denial`.
    std::function<kj::Promise<void>(const RequestEvent&)> seekApproval;
    http::Next origin;
    bool hasBeenAsked = false;
};

} // namespace airlock
