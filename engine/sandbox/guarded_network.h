// A sandbox's proxy with what surrounds it: the authority, the filters and the audit log.
//
// Every event is cleared of secrets before the audit log or a front end gets it.
#pragma once

#include "engine/filters/filters.h"
#include "engine/proxy/audit_log.h"
#include "engine/proxy/proxy.h"
#include "engine/sandbox/plan.h"

namespace airlock {

class GuardedNetwork final : private EventSink {
public:
    /// Binds the forwarded ports. `plan` must outlive it.
    GuardedNetwork(SandboxPlan& plan, kj::AsyncIoContext& io, Services services);
    ~GuardedNetwork() noexcept override {}

    kj::Promise<void> attach(rpc::GuestNetwork::Client guest) { return proxy.attach(kj::mv(guest)); }
    kj::Promise<void> drain() { return proxy.drain(); }

    /// See Sandbox::replaceNetwork().
    void replace(Config config, const VariableLookup& lookup);

private:
    void publish(const Event& event) override;

    Filters& filters;
    kj::Timer& timer;
    EventSink& frontEnd;
    AuditLog audit;
    RedactingSink redacted;
    Proxy proxy;
};

} // namespace airlock
