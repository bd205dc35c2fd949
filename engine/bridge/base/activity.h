// The bridge state that clients see, and the audit trail of the guest's desktop requests.
#pragma once

#include "engine/bridge/base/rate_limit.h"
#include "engine/events/bridge.h"
#include "schema/wakeup.h"

#include <functional>
#include <map>

namespace airlock {

class BridgeActivity {
public:
    using Audit = std::function<void(const BridgeRecord&)>;

    BridgeActivity(kj::Timer& timer, Audit audit) : timer(timer), audit(std::move(audit)) {}

    /// Call it after each change of `state`.
    void noteChange();
    kj::Promise<BridgeState> nextState(uint64_t seen);

    /// A non-empty `error` marks the action as refused. Repeated refusals are rate limited.
    void record(BridgeFeature feature, const std::string& action, const std::string& error = "");
    /// Records a refusal, and throws Error with the reason.
    [[noreturn]] void refuse(BridgeFeature feature, const std::string& action, const std::string& reason);

    BridgeState state;
    kj::Timer& timer;

private:
    Audit audit;
    Wakeup changed;
    struct Refusals {
        RateLimit limit;
        uint64_t unrecorded = 0;
    };
    /// Keyed by reason, so that a flood of one kind of refusal cannot hide another.
    std::map<std::pair<BridgeFeature, std::string>, Refusals> refusals;
};

} // namespace airlock
