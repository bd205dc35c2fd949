#include "app/dashboard/dashboard.h"

#include <algorithm>
#include <numeric>

namespace airlock {
namespace {

float share(uint64_t part, uint64_t whole) {
    return whole == 0 ? 0 : static_cast<float>(part) / static_cast<float>(whole);
}

} // namespace

void Dashboard::addToSummary(const Traffic& traffic, bool isRemote) {
    const std::pair key(traffic.host, traffic.port);
    if (hosts.size() >= maxHosts && !hosts.contains(key)) {
        hosts.erase(std::ranges::min_element(hosts, {}, [](const auto& entry) {
            return std::pair(entry.second->allowed > 0, entry.second->last.began);
        }));
    }
    auto& known = hosts[key];
    auto summary = known ? *known : HostSummary{.id = ++lastHostId, .isRemote = isRemote};
    ++(traffic.allowed ? summary.allowed : summary.denied);
    summary.bytesSent += traffic.bytesSent;
    summary.bytesReceived += traffic.bytesReceived;
    summary.last = traffic;
    known = std::make_shared<const HostSummary>(std::move(summary));
}

void Dashboard::take(Event event) {
    if (const auto* outcome = outcomeIn(event)) {
        const auto* request = std::get_if<RequestEvent>(&event);
        addToSummary(*outcome, request ? rulesApplyTo(*request) : rulesApplyTo(std::get<ConnectionEvent>(event)));
    }
    if (auto* request = std::get_if<RequestEvent>(&event)) requests.take(std::move(*request));
    if (auto* connection = std::get_if<ConnectionEvent>(&event)) connections.take(std::move(*connection));
    if (const auto* daemon = std::get_if<DaemonEvent>(&event)) daemons[daemon->name] = *daemon;
    if (const auto* update = std::get_if<StatusEvent>(&event)) status = *update;
    if (const auto* approval = std::get_if<ApprovalEvent>(&event)) {
        inbox[approval->id] = *approval;
        if (!approval->isOpen()) inbox.erase(approval->id);
    }
    if (auto* stats = std::get_if<StatsEvent>(&event)) {
        history.push_back(std::move(*stats));
        if (history.size() > historySeconds) history.pop_front();
    }
}

size_t Dashboard::waiting() const {
    return std::ranges::count(inbox, ApprovalEvent::State::Waiting,
                              [](const auto& entry) { return entry.second.state; });
}

bool rulesApplyTo(const ConnectionEvent& connection) {
    return connection.kind == ConnectionEvent::Kind::Remote;
}

bool rulesApplyTo(const RequestEvent& request) {
    return request.call.empty();
}

float cpuShare(const StatsEvent& stats) {
    return stats.cores.empty()
               ? 0
               : std::accumulate(stats.cores.begin(), stats.cores.end(), 0.0F) / static_cast<float>(stats.cores.size());
}

float memoryShare(const StatsEvent& stats) {
    return share(stats.memoryUsed, stats.memoryTotal);
}

float diskShare(const StatsEvent& stats) {
    return share(stats.diskUsed, stats.diskTotal);
}

} // namespace airlock
