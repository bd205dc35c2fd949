#include "engine/sandbox/guarded_network.h"

namespace airlock {

GuardedNetwork::GuardedNetwork(SandboxPlan& plan, kj::AsyncIoContext& io, Services services)
    : filters(*plan.filters), timer(io.provider->getTimer()), frontEnd(services.events),
      audit(StateFolder(plan.project).auditLog()), redacted(filters, *this),
      proxy(plan.config.network, {io, services.environment, redacted, plan.authority.get()}) {
    proxy.setFilter(filters.makeFilter(timer));
}

void GuardedNetwork::replace(Config config, const VariableLookup& lookup) {
    Config network{.network = std::move(config.network)}; // so that no other variable is looked up
    substituteVariables(network, filters.watch(lookup));
    filters.configure(network.network);
    proxy.setFilter(filters.makeFilter(timer));
    proxy.setPolicy(Policy(network.network.policy, network.network.rules));
}

void GuardedNetwork::publish(const Event& event) {
    audit.publish(event);
    frontEnd.publish(event);
}

} // namespace airlock
