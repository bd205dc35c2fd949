// A sandbox's proxy with what surrounds it: the live policy, the filters, the audit log, the bridge and
// http://admin.airlock/.
//
// Every event is cleared of secrets before the audit log or a front end gets it.
#pragma once

#include "engine/admin/admin_service.h"
#include "engine/bridge/bridge.h"
#include "engine/config/tree.h"
#include "engine/filters/filters.h"
#include "engine/proxy/audit_log.h"
#include "engine/proxy/proxy.h"
#include "engine/sandbox/plan/plan.h"
#include "engine/sandbox/run/live_policy.h"

namespace airlock {

class GuardedNetwork final : private EventSink {
public:
    /// Binds the forwarded ports. The arguments must outlive it.
    GuardedNetwork(SandboxPlan& plan, kj::AsyncIoContext& io, const Environment& environment, EventSink& events);
    ~GuardedNetwork() noexcept override { bridge.stop(); }

    /// Reloads [network] from the config files, except `dns_range` and new or changed sockets. After a failure, only
    /// the new config's restrictions apply. `variables` supplies the names that were unknown at the start and are not
    /// in the environment.
    kj::Promise<ReloadResult> reload(std::map<std::string, std::string> variables);
    LiveVerdict explain(const std::string& destination) const { return policy.explain(destination, routes.hosts); }

    void decide(const std::string& host, uint16_t port, Answer answer);

    /// Writes the refusal to the audit log, and publishes it.
    void record(const RefusalEvent& refusal) { publish(refusal); }

private:
    void publish(const Event& event) override;
    kj::Promise<void> tighten(const Config& config);
    kj::Promise<void> apply(const std::map<std::string, std::string>& variables, std::vector<std::string>& missing);

    SandboxPlan& plan;
    const Environment& environment;
    kj::Timer& timer;
    EventSink& events;
    /// The config at the start, and the hosts, ports and sockets that are in force.
    const ConfigNode started;
    NetworkConfig routes;
    AuditLog audit;
    RedactingSink redacted;
    AdminService admin;

public:
    Bridge bridge;
    Proxy proxy;
    LivePolicy policy;
};

} // namespace airlock
