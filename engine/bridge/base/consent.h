// The consent requests that wait for the user. Only a client of the control socket can answer them.
#pragma once

#include "engine/bridge/base/activity.h"

#include <optional>

namespace airlock {

class EventSink;

class ConsentQueue {
public:
    using Action = std::function<kj::Promise<void>()>;

    ConsentQueue(BridgeActivity& activity, EventSink& events) : activity(activity), events(events) {}

    /// Resolves with the reason for a refusal, or with an empty string if allowed. Dropping the promise withdraws the
    /// request. `onAllowed` runs first, so that the client that answered sees its failure. If the request cannot be
    /// queued, this records `action` as refused and throws immediately.
    kj::Promise<std::string> ask(ConsentRequest request, const std::string& action, Action onAllowed = {});
    /// A refusal applies to all waiting requests of the same feature.
    kj::Promise<void> answer(uint64_t id, bool allow);

    kj::Own<void> attachAsker();

private:
    struct Waiting {
        kj::Own<kj::PromiseFulfiller<std::string>> fulfiller;
        Action onAllowed;
    };

    void withdraw(uint64_t id);

    BridgeActivity& activity;
    EventSink& events;
    std::map<uint64_t, Waiting> waiting;
    std::map<BridgeFeature, kj::TimePoint> quietUntil;
    uint64_t lastId = 0;
    size_t askers = 0;
};

} // namespace airlock
