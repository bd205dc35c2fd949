// The state shared by all of a proxy's connections. It outlives them.
#pragma once

#include "engine/events/events.h"
#include "engine/proxy/approvals.h"
#include "engine/proxy/dial/connector.h"
#include "engine/proxy/http/filter.h"
#include "engine/proxy/local_service.h"
#include "engine/proxy/tls/session.h"

#include <utility>

namespace airlock {

struct SharedState {
    kj::Timer& timer;
    EventSink& events;
    Connector connector;
    TlsContexts tls;
    /// May be null, as may the filter.
    CertificateAuthority* authority;
    Policy policy;
    Approvals approvals;
    /// May be empty.
    LocalService localService;
    std::shared_ptr<http::Filter> filter;
    Wakeup policyChanged;

    uint64_t lastConnectionId = 0;
    uint64_t lastRequestId = 0;
    size_t openRequests = 0;
    /// How many clients capture bodies.
    size_t captures = 0;
    /// The number of relays that have not yet forwarded everything that the guest sent.
    size_t unsettled = 0;
    Wakeup settled;
    uint64_t bytesFromGuest = 0;
    uint64_t bytesToGuest = 0;
};

/// Publishes the two events of a connection or a request: the first on demand, the second when it
/// is destroyed, so that neither is missed however it ends.
template <typename Kind>
class Report {
public:
    Report(EventSink& events, uint64_t id) : events(events) {
        (*this)->id = id;
        (*this)->began = std::chrono::system_clock::now();
    }
    ~Report() noexcept(false) {
        announce();
        (*this)->phase = TrafficPhase::Ended;
        (*this)->duration = elapsed();
        if (!withheld) events.publish(event);
    }
    Report(const Report&) = delete;
    Report& operator=(const Report&) = delete;

    Kind& operator*() { return std::get<Kind>(event); }
    Kind* operator->() { return &**this; }

    void announce() {
        if (std::exchange(announced, true)) return;
        (*this)->phase = TrafficPhase::Began;
        events.publish(event);
    }

    /// Publishes that it is waiting for approval. announce() follows after the answer.
    void hold() {
        if (announced || isHeld()) return;
        (*this)->phase = TrafficPhase::Held;
        events.publish(event);
    }
    bool isHeld() { return (*this)->phase == TrafficPhase::Held; }

    /// Suppresses all of its events.
    void withhold() { announced = withheld = true; }

    /// The first cause is kept.
    void fail(std::string error) {
        if ((*this)->error.empty()) (*this)->error = std::move(error);
    }

    std::chrono::microseconds elapsed() const {
        return std::chrono::duration_cast<std::chrono::microseconds>(std::chrono::steady_clock::now() - start);
    }

private:
    EventSink& events;
    Event event{Kind{}};
    std::chrono::steady_clock::time_point start = std::chrono::steady_clock::now();
    bool announced = false;
    bool withheld = false;
};

} // namespace airlock
