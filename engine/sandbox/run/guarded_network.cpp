#include "engine/sandbox/run/guarded_network.h"

#include "engine/base/error.h"
#include "engine/config/restart_keys.h"
#include "engine/proxy/approvals.h"
#include "engine/sandbox/plan/host_values.h"

#include "engine/sandbox/plan/host_ports.h"
#include "engine/sandbox/task/task_setup.h"
#include <algorithm>

namespace airlock {
namespace {

NetworkConfig routesOf(const NetworkConfig& network) {
    return {.hosts = network.hosts,
            .toHost = network.toHost,
            .toGuest = network.toGuest,
            .sockets = network.sockets,
            .approvalTimeout = network.approvalTimeout};
}

/// Empty if the config files have become invalid since they were loaded.
ConfigNode treeOf(const ConfigSources& sources) {
    try {
        return loadConfigTree(sources);
    } catch (const Error&) {
        return {};
    }
}

} // namespace

GuardedNetwork::GuardedNetwork(SandboxPlan& plan, kj::AsyncIoContext& io, const Environment& environment,
                               EventSink& events)
    : plan(plan), environment(environment), timer(io.provider->getTimer()), events(events),
      started(treeOf(plan.options.sources)), routes(routesOf(plan.config.network)), audit(plan.layout.state.auditLog()),
      redacted(*plan.filters, *this), admin(plan.config.mcp, plan.layout.project, environment, *io.lowLevelProvider),
      bridge(plan.config, plan.bridge, proxy, io, environment, events,
             [this](const BridgeRecord& record) { audit.record(record); }),
      proxy(plan.config.network,
            {.io = io,
             .environment = environment,
             .events = redacted,
             .authority = plan.authority.get(),
             .localService = [this](http::Request request,
                                    LocalCall& call) { return admin.respond(std::move(request), call); },
             .localSockets = bridge.sockets()}),
      policy(plan.config, plan.options.sources, plan.options.learn, timer, [this](Policy next) {
          this->events.publish(StatusEvent{next.mode()});
          proxy.setPolicy(std::move(next));
      }) {
    proxy.setFilter(bridge.extend(plan.filters->makeFilter(timer)));
}

kj::Promise<ReloadResult> GuardedNetwork::reload(std::map<std::string, std::string> variables) {
    ReloadResult result;
    std::string inForce = "Nothing has changed in the running sandbox.";
    auto routed = kj::Promise<void>(kj::READY_NOW);
    try {
        // First and by itself, so that a tighter rule waits for nothing else.
        auto tighter = loadNetworkConfig(plan.options.sources);
        movePortsOfTask(plan.layout, tighter.network, true, events);
        routed = tighten(tighter);
        inForce = "What the config forbids is in force already, and the rest is not.";
        routed = apply(variables, result.missingVariables);
        result.needsRestart = keysThatNeedRestart(started, treeOf(plan.options.sources));
    } catch (const Error& error) {
        result.error = std::string(error.what()) + "\n" + inForce;
    }
    bridge.noteForwards();
    co_await routed;
    co_return result;
}

kj::Promise<void> GuardedNetwork::tighten(const Config& config) {
    policy.tighten(config);
    const auto keepOnly = [](auto& present, const auto& wanted, auto identity) {
        std::erase_if(present,
                      [&](const auto& entry) { return !std::ranges::contains(wanted, identity(entry), identity); });
    };
    const auto ports = [](const PortForward& forward) { return std::pair(forward.hostPort, forward.guestPort); };
    keepOnly(routes.toHost, config.network.toHost, ports);
    keepOnly(routes.toGuest, config.network.toGuest, ports);
    keepOnly(routes.toGuest, proxy.forwardsToGuest(), ports); // the user may have closed one
    keepOnly(routes.sockets, config.network.sockets, [](const SocketForward& socket) { return socket.name; });
    keepOnly(routes.hosts, config.network.hosts, [](const HostOverride& entry) { return entry.pattern.text; });
    return proxy.setRoutes(routes);
}

kj::Promise<void> GuardedNetwork::apply(const std::map<std::string, std::string>& variables,
                                        std::vector<std::string>& missing) {
    auto loaded = loadConfig(plan.options.sources);
    // Only [network] is taken, so no other variable is looked up and no other permission counts.
    Config config{.network = std::move(loaded.network), .managed = std::move(loaded.managed)};
    auto known = reuseHostValues(config, plan, variables, environment, missing);
    movePortsOfTask(plan.layout, config.network, true, events);
    dropBusyForwards(config.network.toGuest, proxy.forwardsToGuest(), events);
    Filters().configure(config.network); // a trial, since the ports may yet be refused
    auto routed = proxy.setRoutes(config.network);
    routes = routesOf(config.network);
    plan.filters->configure(config.network);
    plan.variables = std::move(known);
    proxy.setFilter(bridge.extend(plan.filters->makeFilter(timer)));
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
