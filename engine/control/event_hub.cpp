#include "engine/control/event_hub.h"

#include <algorithm>
#include <utility>

namespace airlock {
namespace {

constexpr size_t recentEvents = 400;
constexpr size_t backlogEvents = 4000;
constexpr size_t backlogBytes = 8 << 20;
constexpr size_t backlogStates = 2000;
constexpr size_t batchBytes = 1 << 20;
/// The approximate memory use of an event, and of a header, apart from its text.
constexpr size_t eventOverhead = 1024;
constexpr size_t fieldOverhead = 64;

size_t weightOf(const Event& event) {
    size_t bytes = eventOverhead;
    if (const auto* approval = std::get_if<ApprovalEvent>(&event)) bytes += approval->target.size();
    if (const auto* request = std::get_if<RequestEvent>(&event)) {
        bytes += request->method.size() + request->target.size() + request->error.size() + request->requestBody.size() +
                 request->responseBody.size();
        for (const auto* fields : {&request->headers, &request->responseHeaders}) {
            for (const auto& [name, value] : *fields) bytes += fieldOverhead + name.size() + value.size();
        }
    }
    return bytes;
}

} // namespace

void EventHub::Unread::addTraffic(Shared event, size_t mostEvents) {
    trafficBytes += weightOf(*traffic.emplace_back(std::move(event)));
    for (; traffic.size() > mostEvents || trafficBytes > backlogBytes; traffic.pop_front()) {
        trafficBytes -= weightOf(*traffic.front());
    }
}

void EventHub::publish(const Event& event) {
    if (std::holds_alternative<StepEvent>(event) || std::holds_alternative<LayerEvent>(event)) return;
    if (const auto* outcome = outcomeIn(event)) ++(outcome->allowed ? status.allowed : status.denied);
    for (auto* reader : readers) reader->hasNews = true;
    changed.notify();
    if (const auto* update = std::get_if<StatusEvent>(&event)) {
        status.mode = update->mode;
        return;
    }

    const auto shared = std::make_shared<const Event>(event);
    const auto* approval = std::get_if<ApprovalEvent>(&event);
    const auto* daemon = std::get_if<DaemonEvent>(&event);
    if (!approval && !daemon && !std::holds_alternative<StatsEvent>(event)) {
        present.addTraffic(shared, recentEvents);
        for (auto* reader : readers) reader->backlog.addTraffic(shared, backlogEvents);
        return;
    }
    const std::tuple key{event.index(), approval ? approval->id : 0, daemon ? daemon->name : ""};
    const bool closes = approval && !approval->isOpen();
    present.states[key] = shared;
    if (closes) present.states.erase(key);
    for (auto* reader : readers) {
        // When the backlog is full, drop an approval that opened and closed before this reader saw it.
        auto& states = reader->backlog.states;
        if (!states.insert_or_assign(key, shared).second && closes && states.size() > backlogStates) states.erase(key);
    }
}

void EventHub::noteActivity(Activity activity) {
    if (std::exchange(status.activity, activity) != activity) publish(status);
}

size_t EventHub::openApprovals() const {
    return std::ranges::count_if(
        present.states, [](const auto& state) { return std::holds_alternative<ApprovalEvent>(*state.second); });
}

uint64_t EventHub::memoryUsed() const {
    for (const auto& [key, event] : present.states) {
        if (const auto* stats = std::get_if<StatsEvent>(event.get())) return stats->memoryUsed;
    }
    return 0;
}

void EventHub::close() {
    closed = true;
    changed.notify();
}

EventHub::Reader::Reader(EventHub& hub) : hub(hub), backlog(hub.present) {
    hub.readers.push_back(this);
}

EventHub::Reader::~Reader() {
    hub.readers.remove(this);
}

kj::Promise<std::vector<EventHub::Shared>> EventHub::Reader::next() {
    while (!hasNews && !hub.closed) co_await hub.changed.wait();
    std::vector<Shared> batch;
    if (!hasNews) co_return batch;
    size_t bytes = 0;
    while (!backlog.states.empty() && bytes < batchBytes) {
        bytes += weightOf(*batch.emplace_back(backlog.states.extract(backlog.states.begin()).mapped()));
    }
    for (; !backlog.traffic.empty() && bytes < batchBytes; backlog.traffic.pop_front()) {
        const size_t weight = weightOf(*batch.emplace_back(backlog.traffic.front()));
        bytes += weight;
        backlog.trafficBytes -= weight;
    }
    hasNews = !backlog.states.empty() || !backlog.traffic.empty();
    batch.push_back(std::make_shared<const Event>(hub.status));
    co_return batch;
}

} // namespace airlock
