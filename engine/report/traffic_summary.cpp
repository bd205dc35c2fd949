#include "engine/report/traffic_summary.h"

#include "engine/route/address.h"

namespace airlock {

std::string TrafficSummary::Destination::pattern() const {
    return port == 0 ? host : joinHostPort(host, port);
}

void TrafficSummary::publish(const Event& event) {
    constexpr size_t reasonBytes = 500;
    const auto* traffic = outcomeIn(event);
    if (!traffic) return;
    auto& side = traffic->allowed ? allowed : denied;
    ++side.count;
    const std::pair key{traffic->host, traffic->port};
    auto found = side.destinations.find(key);
    if (found == side.destinations.end()) {
        if (side.destinations.size() >= maxDestinations) return void(++side.unlisted);
        const auto reason = traffic->allowed ? "" : traffic->error.substr(0, reasonBytes);
        found = side.destinations
                    .emplace(key, Destination{key.first, key.second, 0, traffic->rule, traffic->process.name, reason})
                    .first;
    }
    ++found->second.count;
    found->second.unmatched = found->second.unmatched || traffic->unmatched;
}

} // namespace airlock
