// The state of a sandbox, built from its events. Its size is bounded, however many events arrive.
#pragma once

#include "engine/config/monitor_settings.h"
#include "engine/events/events.h"

#include <deque>
#include <map>
#include <memory>

namespace airlock {

/// The latest requests, or connections, each as its last event describes it.
template <typename Kind>
class TrafficLog {
public:
    using Row = std::shared_ptr<const Kind>;

    explicit TrafficLog(size_t capacity) : capacity(capacity) {}

    void take(Kind event) {
        const uint64_t id = event.id;
        if (byId.size() >= capacity && id < byId.rbegin()->first) return;
        byId.insert_or_assign(id, std::make_shared<const Kind>(std::move(event)));
        if (byId.size() > capacity) byId.erase(std::prev(byId.end()));
    }

    /// The newest first.
    const std::map<uint64_t, Row, std::greater<>>& rows() const { return byId; }

private:
    size_t capacity;
    std::map<uint64_t, Row, std::greater<>> byId;
};

/// The traffic to one host: its requests, and its connections without requests.
struct HostSummary {
    uint64_t allowed = 0;
    uint64_t denied = 0;
    uint64_t bytesSent = 0;
    uint64_t bytesReceived = 0;
    /// The latest.
    Traffic last;
    /// Counts from 1, in the order in which the hosts were first seen.
    uint64_t id = 0;
    bool isRemote = true;
};

struct Dashboard {
    static constexpr size_t historySeconds = 60;
    static constexpr size_t maxHosts = 500;

    explicit Dashboard(const MonitorSettings& settings)
        : requests(settings.requests), connections(settings.connections) {}

    void take(Event event);

    /// The number of inbox entries with a connection that is waiting for an answer.
    size_t waiting() const;

    TrafficLog<RequestEvent> requests;
    TrafficLog<ConnectionEvent> connections;
    /// By host and port. When it is full, the least recently used is evicted, starting with hosts that were only
    /// denied.
    std::map<std::pair<std::string, uint16_t>, std::shared_ptr<const HostSummary>> hosts;
    /// By id, so a new entry comes last and moves no other.
    std::map<uint64_t, ApprovalEvent> inbox;
    std::map<std::string, DaemonEvent> daemons;
    /// The oldest first.
    std::deque<StatsEvent> history;
    StatusEvent status;

private:
    void addToSummary(const Traffic& traffic, bool isRemote);

    uint64_t lastHostId = 0;
};

/// Whether a rule for its host would affect it. Forwards and MCP calls have their own config.
bool rulesApplyTo(const ConnectionEvent& connection);
bool rulesApplyTo(const RequestEvent& request);

/// From 0 to 1.
float cpuShare(const StatsEvent& stats);
float memoryShare(const StatsEvent& stats);
float diskShare(const StatsEvent& stats);

} // namespace airlock
