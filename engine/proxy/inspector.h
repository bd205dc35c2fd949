// Checks, filters, sends on and reports the requests of one connection.
#pragma once

#include "engine/proxy/denial.h"
#include "engine/proxy/http/server.h"
#include "engine/proxy/shared_state.h"

#include <set>

namespace airlock {

/// The hosts and ports that a connection has named, all of which the policy must go on allowing.
using Names = std::set<std::pair<std::string, uint16_t>>;

struct Inspector final : http::Service {
    Inspector(SharedState& shared, Report<ConnectionEvent>& connection, Names& names)
        : shared(shared), connection(connection), names(names) {}

    kj::Own<http::Exchange> begin() override;
    void noteMalformed(std::string fault) override;

    SharedState& shared;
    Report<ConnectionEvent>& connection;
    Names& names;
    /// Canonical: the SNI, else the dialled host.
    std::string serverName;
    /// If it is set, every request gets a 403.
    std::optional<Denial> denial;
    http::Next origin;
    bool hasBeenAsked = false;
};

} // namespace airlock
