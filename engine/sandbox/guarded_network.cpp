#include "engine/sandbox/guarded_network.h"

#include "engine/proxy/approvals.h"
#include "engine/sandbox/host_values.h"

namespace airlock {

GuardedNetwork::GuardedNetwork(SandboxPlan& plan, kj::AsyncIoContext& io, const Environment& environment,
                               EventSink& events)
    : plan(plan), environment(environment), timer(io.provider->getTimer()), events(events),
      audit(StateFolder(plan.project).auditLog()), redacted(*plan.filters, *this),
      admin(plan.config.mcp, plan.project, environment, *io.lowLevelProvider),
      proxy(plan.config.network,
            {.io = io,
             .environment = environment,
             .events = redacted,
             .authority = plan.authority.get(),
             .localService = [this](http::Request request,
                                    LocalCall& call) { return admin.respond(std::move(request), call); }}),
      policy(plan.config, plan.options.sources, plan.options.learn, timer, [this](Policy next) {
          this->events.publish(StatusEvent{next.mode()});
          proxy.setPolicy(std::move(next));
      }) {
    proxy.setFilter(plan.filters->makeFilter(timer));
}

kj::Promise<void> GuardedNetwork::reload(const std::map<std::string, std::string>& variables) {
    auto loaded = loadConfig(plan.options.sources);
    // Only [network] is taken, so no other variable is looked up and no other demand counts.
    Config config{.network = std::move(loaded.network), .managed = std::move(loaded.managed)};
    auto known = reuseHostValues(config, plan, variables, environment);
    Filters().configure(config.network); // a trial, since the ports may yet be refused
    auto routed = proxy.setRoutes(config.network);
    plan.filters->configure(config.network);
    plan.variables = std::move(known);
    proxy.setFilter(plan.filters->makeFilter(timer));
    policy.replace(config);
    return routed;
}

void GuardedNetwork::decide(const std::string& host, uint16_t port, Answer answer) {
    if (canonicalHost(host) != host || port == 0)
        throw Error("rules are about hosts and ports, and that is a forward.");
    policy.check(host, port, answer);
    if (answer.span == Answer::Span::Once) return proxy.approvals().answerOnce(host, port, answer.allow);
    policy.record(host, port, answer);
}

void GuardedNetwork::publish(const Event& event) {
    audit.publish(event);
    admin.hooks.publish(event);
    events.publish(event);
}

} // namespace airlock
