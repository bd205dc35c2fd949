#include "engine/control/control_client.h"

#include "engine/control/bridge_wire.h"
#include "engine/control/event_wire.h"
#include "engine/control/run_follower.h"
#include "engine/control/run_wire.h"
#include "schema/bytes.h"
#include "schema/channel.h"

#include <utility>

namespace airlock {
namespace {

constexpr kj::Duration probePatience = 1 * kj::SECONDS;
constexpr kj::Duration probeInterval = 50 * kj::MILLISECONDS;
/// Just after it starts and just before it exits, a service has the lock but no socket.
constexpr int maxSilentProbes = 2;

/// Turns UNIMPLEMENTED into a message about the service's version. Rethrows anything else.
[[noreturn]] void rethrowExplained(kj::Exception&& exception) {
    if (exception.getType() != kj::Exception::Type::UNIMPLEMENTED) kj::throwFatalException(kj::mv(exception));
    throw Error("this sandbox was started by an older version of airlock, which cannot do that. Run `airlock stop`, "
                "and start it again.");
}

void writeAnswer(Answer answer, rpc::Answer::Builder out) {
    out.setAllow(answer.allow);
    out.setSpan(std::to_underlying(answer.span));
    out.setScope(std::to_underlying(answer.scope));
}

} // namespace

struct ControlClient::Session {
    Session(ControlConnection found, kj::AsyncIoContext& io)
        : project(std::move(found.project)), stream(io.lowLevelProvider->wrapSocketFd(kj::mv(found.socket))),
          channel(*stream), control(channel.peer<rpc::Control>()), service(greet()) {}

    kj::Promise<rpc::Service::Client> greet() {
        auto call = control.helloRequest();
        call.setVersion(rpc::CONTROL_VERSION);
        call.setOldestVersion(rpc::OLDEST_CONTROL_VERSION);
        return call.send().then(
            [this](auto reply) { return resolved = reply.getService(); },
            [](kj::Exception&& exception) -> rpc::Service::Client { rethrowExplained(kj::mv(exception)); });
    }

    std::filesystem::path project;
    kj::Own<kj::AsyncIoStream> stream;
    Channel channel;
    rpc::Control::Client control;
    /// Set once `service` resolves. Using it keeps long-lived streams from being routed through that promise.
    rpc::Service::Client resolved = nullptr;
    rpc::Service::Client service;
    std::optional<RemoteBridge> bridge;
};

ControlClient::ControlClient(ControlConnection connection, kj::AsyncIoContext& io)
    : session(kj::heap<Session>(std::move(connection), io)) {}

ControlClient::~ControlClient() noexcept(false) = default;

const std::filesystem::path& ControlClient::project() const {
    return session->project;
}

kj::Promise<void> ControlClient::start(const StartRequest& request, RunFollower& follower) {
    auto call = session->service.startRequest();
    writeStartRequest(request, call.initRequest());
    call.setFollower(follower.makeCapability().castAs<rpc::Follower>());
    return call.send().ignoreResult();
}

kj::Promise<void> ControlClient::follow(RunFollower& follower) {
    auto call = session->service.followRequest();
    call.setFollower(follower.makeCapability().castAs<rpc::Follower>());
    return call.send().ignoreResult();
}

kj::Promise<ServiceStatus> ControlClient::status() {
    return session->service.statusRequest().send().then([](auto reply) { return readServiceStatus(reply); });
}

kj::Own<RemoteProcess> ControlClient::launch(const ProcessRequest& request) {
    return RemoteProcess::start(session->resolved.launchRequest(), request);
}

kj::Promise<void> ControlClient::launchDetached(const ProcessRequest& request) {
    auto call = session->service.launchRequest();
    call.setDetached(true);
    RemoteProcess().describe(request, call.getSpec(), call.getOutputs());
    return call.send().ignoreResult();
}

kj::Own<RemoteProcess> ControlClient::attach(std::optional<TerminalRequest> terminal, bool isBackground,
                                             uint32_t held) {
    auto call = session->resolved.attachRequest();
    call.setIsBackground(isBackground);
    call.setTerminal(held);
    return RemoteProcess::start(kj::mv(call), {.terminal = std::move(terminal)});
}

kj::Promise<uint32_t> ControlClient::openTerminal(const ProcessRequest& request) {
    auto call = session->service.openTerminalRequest();
    RemoteProcess().describe(request, call.getSpec(), call.getOutputs());
    return call.send().then([](auto reply) { return reply.getTerminal(); });
}

kj::Promise<void> ControlClient::closeTerminal(uint32_t held) {
    auto call = session->service.closeTerminalRequest();
    call.setTerminal(held);
    return call.send().ignoreResult();
}

kj::Promise<void> ControlClient::detach() {
    return session->service.detachRequest().send().ignoreResult();
}

kj::Promise<void> ControlClient::interrupt(int signal, const std::string& error) {
    auto call = session->service.interruptRequest();
    call.setSignal(signal);
    call.setError(toData(error));
    return call.send().ignoreResult();
}

kj::Own<RemoteProcess> ControlClient::spawn(const ProcessRequest& request) {
    auto call = session->control.execRequest();
    call.setProject(toData(session->project.native()));
    return RemoteProcess::start(kj::mv(call), request);
}

kj::Promise<SandboxInfo> ControlClient::describe() {
    return session->control.describeRequest().send().then([](capnp::Response<rpc::SandboxInfo>&& info) {
        return SandboxInfo{info.getImage().cStr(),
                           info.getAccelerated(),
                           toStrings(info.getCommand()),
                           toString(info.getDirectory()),
                           info.getLearning(),
                           info.getLockedBy().cStr(),
                           modeAt(info.getLoosestMode()),
                           {info.getAgent().cStr(), toStrings(info.getUnattendedCommand()),
                            toStrings(info.getAskingCommand()), toStrings(info.getAcpCommand())},
                           toString(info.getHome())};
    });
}

kj::Promise<void> ControlClient::watch(bool approver, Watcher watcher) {
    auto call = session->control.watchRequest();
    call.setApprover(approver);
    auto feed = call.send().getFeed();
    for (;;) {
        std::vector<Event> events;
        try {
            const auto batch = co_await feed.nextRequest().send();
            if (batch.getEnded()) co_return;
            for (const auto written : batch.getEvents()) {
                if (auto event = readEvent(written)) events.push_back(std::move(*event));
            }
        } catch (const kj::Exception& exception) {
            if (exception.getType() != kj::Exception::Type::DISCONNECTED) throw;
            co_return;
        }
        if (!co_await watcher(std::move(events))) co_return;
    }
}

kj::Promise<void> ControlClient::answer(uint64_t id, Answer answer) {
    auto call = session->control.answerRequest();
    call.setId(id);
    writeAnswer(answer, call.initAnswer());
    return call.send().ignoreResult();
}

kj::Promise<void> ControlClient::decide(const std::string& host, uint16_t port, Answer answer) {
    auto call = session->control.decideRequest();
    call.setHost(host.c_str());
    call.setPort(port);
    writeAnswer(answer, call.initAnswer());
    return call.send().ignoreResult();
}

kj::Promise<void> ControlClient::pause(uint64_t id, bool paused) {
    auto call = session->control.pauseRequest();
    call.setId(id);
    call.setPaused(paused);
    return call.send().ignoreResult();
}

kj::Promise<void> ControlClient::setMode(PolicyMode mode) {
    auto call = session->control.setModeRequest();
    call.setMode(strictnessOf(mode));
    return call.send().ignoreResult();
}

kj::Promise<ReloadResult> ControlClient::reload(const std::map<std::string, std::string>& variables) {
    auto call = session->control.reloadRequest();
    auto list = call.initVariables(variables.size());
    unsigned index = 0;
    for (const auto& [name, value] : variables) list.set(index++, toData(name + "=" + value));
    return call.send().then([](auto reply) {
        return ReloadResult{toString(reply.getError()), toStrings(reply.getMissingVariables()),
                            toStrings(reply.getNeedsRestart())};
    });
}

kj::Promise<LiveVerdict> ControlClient::explain(const std::string& destination) {
    auto call = session->control.explainRequest();
    call.setDestination(destination.c_str());
    return call.send().then([](auto reply) {
        return LiveVerdict{reply.getAllowed(), toString(reply.getText()), reply.getAllowedByConfig()};
    });
}

kj::Promise<std::vector<GrantInfo>> ControlClient::grants() {
    return session->control.grantsRequest().send().then([](auto reply) {
        std::vector<GrantInfo> grants;
        for (const auto grant : reply.getGrants()) {
            grants.push_back({grant.getId(), grant.getAllow(), toStrings(grant.getPatterns())});
            if (grant.getSecondsLeft() >= 0) grants.back().timeLeft.emplace(grant.getSecondsLeft());
        }
        return grants;
    });
}

kj::Promise<void> ControlClient::revoke(uint64_t grant) {
    auto call = session->control.revokeRequest();
    call.setId(grant);
    return call.send().ignoreResult();
}

kj::Promise<void> ControlClient::captureBodies(bool isOn) {
    auto call = session->control.captureBodiesRequest();
    call.setIsOn(isOn);
    return call.send().ignoreResult();
}

kj::Promise<bool> ControlClient::freezeDisk(bool isOn) {
    auto call = session->control.freezeDiskRequest();
    call.setIsOn(isOn);
    return call.send().then([](auto reply) { return reply.getWasFrozen(); });
}

kj::Promise<std::string> ControlClient::daemonLog(const std::string& name) {
    auto call = session->control.daemonLogRequest();
    call.setName(name.c_str());
    return call.send().then([](auto reply) { return toString(reply.getText()); });
}

BridgeControls& ControlClient::bridge() {
    if (session->bridge) return *session->bridge;
    return session->bridge.emplace(session->control.bridgeRequest().send().then(
        [](auto reply) { return reply.getBridge(); },
        [](kj::Exception&& exception) -> rpc::Bridge::Client { rethrowExplained(kj::mv(exception)); }));
}

kj::Promise<void> ControlClient::stop() {
    return session->control.stopRequest().send().ignoreResult();
}

kj::Promise<std::optional<ServiceStatus>> probeService(std::optional<ControlConnection> connection,
                                                       kj::AsyncIoContext& io) {
    using Status = std::optional<ServiceStatus>;
    if (!connection) co_return std::nullopt;
    ControlClient service(std::move(*connection), io);
    co_return co_await service.status()
        .then([](ServiceStatus status) { return Status(std::move(status)); }, [](kj::Exception&&) { return Status(); })
        .exclusiveJoin(io.provider->getTimer().afterDelay(probePatience).then([] { return Status(); }));
}

kj::Promise<std::optional<ServiceStatus>> outwaitStop(SandboxLayout layout, std::filesystem::path home,
                                                      kj::AsyncIoContext& io) {
    for (int silences = 0; silences < maxSilentProbes && isRunning(home, layout);) {
        auto status = co_await probeService(connectToSandbox(layout, home), io);
        if (status && status->phase != ServiceStatus::Phase::Stopping) co_return status;
        if (!status) ++silences;
        co_await io.provider->getTimer().afterDelay(probeInterval);
    }
    co_return std::nullopt;
}

} // namespace airlock
