#include "engine/control/control_server.h"

#include "engine/base/error.h"
#include "engine/base/log.h"
#include "engine/base/paths.h"
#include "engine/control/bridge_wire.h"
#include "engine/control/bridged_process.h"
#include "engine/control/event_wire.h"
#include "schema/bytes.h"
#include "schema/channel.h"

#include <algorithm>

namespace airlock {
namespace {

constexpr size_t maxClients = 1000;
constexpr size_t maxFeedsOfClient = 16;
/// After a failure to accept, such as for lack of descriptors.
constexpr kj::Duration acceptPause = 100 * kj::MILLISECONDS;

Answer readAnswer(rpc::Answer::Reader in) {
    return {in.getAllow(), enumAt(in.getSpan(), Answer::Span::Team), enumAt(in.getScope(), Answer::Scope::Subdomains)};
}

} // namespace

/// One client's access to the sandbox. The RPC system may keep a capability briefly after its connection has closed,
/// when the sandbox may be gone too. So every reference to the sandbox is kept here.
struct ControlServer::Link {
    struct Watch {
        explicit Watch(EventHub& events) : reader(events) {}

        EventHub::Reader reader;
        kj::Own<void> approver;
        kj::Canceler reading;
    };

    explicit Link(ControlServer* owner) : owner(owner) {}

    ControlServer& server() const {
        if (!owner) throw Error("the sandbox has stopped");
        return *owner;
    }

    kj::Promise<void> whenBooted() const {
        while (server().state == State::Booting) co_await server().changed.wait();
    }

    Controlled& sandbox() const {
        if (!refusal.empty()) throw Error(refusal);
        if (server().sandbox) return *server().sandbox;
        throw Error(server().state == State::Planning ? "no running VM yet: the sandbox is still starting."
                                                      : "no running VM: the sandbox has stopped.");
    }

    void releaseSandbox() {
        calls.cancel("the sandbox has stopped");
        for (auto& [feed, watch] : watches) watch.approver = nullptr;
        capture = nullptr;
        asker = nullptr;
        freeze.reset();
    }

    void cut() {
        releaseSandbox();
        watches.clear();
        owner->links.erase(this);
        owner->changed.notify();
        owner = nullptr;
    }

    /// If set, why this client's version is refused.
    std::string refusal;
    size_t commands = 0;
    ControlServer* owner;
    std::map<const Feed*, Watch> watches;
    kj::Own<void> capture;
    kj::Own<void> asker;
    std::optional<rpc::DiskFreeze::Client> freeze;
    kj::Canceler calls;
};

class ControlServer::Feed final : public rpc::Feed::Server {
public:
    Feed(std::shared_ptr<Link> shared, bool approver) : link(std::move(shared)) {
        auto& watch = link->watches.try_emplace(this, link->server().events).first->second;
        if (approver) watch.approver = link->sandbox().attachApprover();
    }
    ~Feed() { link->watches.erase(this); }

protected:
    kj::Promise<void> next(NextContext context) override {
        auto& watch = link->watches.at(this);
        const auto batch = co_await watch.reading.wrap(watch.reader.next());
        context.getResults().setEnded(batch.empty());
        auto events = context.getResults().initEvents(batch.size());
        for (unsigned index = 0; index < events.size(); ++index) writeEvent(*batch[index], events[index]);
    }

private:
    std::shared_ptr<Link> link;
};

class ControlServer::Calls final : public rpc::Control::Server {
public:
    explicit Calls(std::shared_ptr<Link> link) : link(std::move(link)) {}

protected:
    kj::Promise<void> hello(HelloContext context) override {
        const auto call = context.getParams();
        if (call.getVersion() < rpc::OLDEST_CONTROL_VERSION || call.getOldestVersion() > rpc::CONTROL_VERSION) {
            link->refusal = std::string("this sandbox was started by ") +
                            (call.getVersion() < rpc::CONTROL_VERSION ? "a newer" : "an older") +
                            " version of airlock. Use that version, or run `airlock stop` and start it again.";
            throw Error(link->refusal);
        }
        context.getResults().setVersion(rpc::CONTROL_VERSION);
        context.getResults().setService(link->server().handlers.makeService().castAs<rpc::Service>());
        return kj::READY_NOW;
    }

    kj::Promise<void> exec(ExecContext context) override {
        co_await link->whenBooted();
        if (link->server().state == State::Stopping) throw Error("no running VM: the sandbox is stopping.");
        const auto call = context.getParams();
        auto input = kj::heap<RemoteStream>();
        context.getResults().setInput(input->makeSink());
        auto request = readProcessRequest(call.getSpec(), call.getOutputs());
        const auto seenAt = toString(call.getProject());
        if (!seenAt.empty() && isWithin(request.directory, seenAt))
            request.directory.replace(0, seenAt.size(), link->server().project);
        auto process = sandbox().spawn(std::move(request)).attach(kj::defer([link = link] {
            if (--link->commands == 0 && link->owner) link->owner->changed.notify();
        }));
        ++link->commands;
        context.getResults().setProcess(airlock::bridge(kj::mv(process), kj::mv(input), call.getOutputs()));
    }

    kj::Promise<void> describe(DescribeContext context) override {
        co_await link->whenBooted();
        const auto info = sandbox().describe();
        auto out = context.getResults();
        out.setImage(info.image.c_str());
        out.setAccelerated(info.accelerated);
        fill(out.initCommand(info.command.size()), info.command);
        out.setDirectory(toData(info.directory));
        out.setLearning(info.learning);
        out.setLockedBy(info.lockedBy.c_str());
        out.setLoosestMode(strictnessOf(info.loosestMode));
        out.setAgent(info.agent.name.c_str());
        fill(out.initUnattendedCommand(info.agent.unattendedCommand.size()), info.agent.unattendedCommand);
        fill(out.initAskingCommand(info.agent.askingCommand.size()), info.agent.askingCommand);
        out.setHome(toData(info.home));
        fill(out.initAcpCommand(info.agent.acpCommand.size()), info.agent.acpCommand);
    }

    kj::Promise<void> watch(WatchContext context) override {
        co_await link->whenBooted();
        sandbox();
        if (link->watches.size() >= maxFeedsOfClient) throw Error("this client has too many event feeds open");
        context.getResults().setFeed(kj::heap<Feed>(link, context.getParams().getApprover()));
    }

    kj::Promise<void> answer(AnswerContext context) override {
        co_await link->whenBooted();
        sandbox().answer(context.getParams().getId(), readAnswer(context.getParams().getAnswer()));
    }

    kj::Promise<void> decide(DecideContext context) override {
        co_await link->whenBooted();
        const auto call = context.getParams();
        sandbox().decide(call.getHost().cStr(), call.getPort(), readAnswer(call.getAnswer()));
    }

    kj::Promise<void> pause(PauseContext context) override {
        co_await link->whenBooted();
        sandbox().pause(context.getParams().getId(), context.getParams().getPaused());
    }

    kj::Promise<void> setMode(SetModeContext context) override {
        co_await link->whenBooted();
        sandbox().setMode(modeAt(context.getParams().getMode()));
    }

    kj::Promise<void> reload(ReloadContext context) override {
        co_await link->whenBooted();
        std::map<std::string, std::string> variables;
        for (const auto& text : toStrings(context.getParams().getVariables())) {
            variables[text.substr(0, text.find('='))] = text.substr(text.find('=') + 1);
        }
        const auto result = co_await link->calls.wrap(sandbox().reload(std::move(variables)));
        auto out = context.getResults();
        out.setError(toData(result.error));
        fill(out.initMissingVariables(result.missingVariables.size()), result.missingVariables);
        fill(out.initNeedsRestart(result.needsRestart.size()), result.needsRestart);
    }

    kj::Promise<void> explain(ExplainContext context) override {
        co_await link->whenBooted();
        const auto verdict = sandbox().explain(context.getParams().getDestination().cStr());
        context.getResults().setAllowed(verdict.allowed);
        context.getResults().setText(toData(verdict.text));
        context.getResults().setAllowedByConfig(verdict.allowedByConfig);
    }

    kj::Promise<void> grants(GrantsContext context) override {
        co_await link->whenBooted();
        const auto grants = sandbox().grants();
        auto list = context.getResults().initGrants(grants.size());
        for (unsigned index = 0; index < list.size(); ++index) {
            const auto& [id, allow, patterns, timeLeft] = grants[index];
            list[index].setId(id);
            list[index].setAllow(allow);
            fill(list[index].initPatterns(patterns.size()), patterns);
            list[index].setSecondsLeft(timeLeft ? timeLeft->count() : -1);
        }
    }

    kj::Promise<void> revoke(RevokeContext context) override {
        co_await link->whenBooted();
        sandbox().revoke(context.getParams().getId());
    }

    kj::Promise<void> captureBodies(CaptureBodiesContext context) override {
        co_await link->whenBooted();
        link->capture = context.getParams().getIsOn() ? sandbox().captureBodies() : kj::Own<void>();
    }

    kj::Promise<void> freezeDisk(FreezeDiskContext context) override {
        co_await link->whenBooted();
        if (context.getParams().getIsOn()) {
            auto freeze = co_await link->calls.wrap(sandbox().freezeDisk());
            link->freeze = kj::mv(freeze);
            context.getResults().setWasFrozen(true);
        } else if (link->freeze) {
            const auto reply = co_await link->calls.wrap(link->freeze->checkRequest().send().dropPipeline());
            context.getResults().setWasFrozen(reply.getIsFrozen());
            link->freeze.reset();
        }
    }

    kj::Promise<void> daemonLog(DaemonLogContext context) override {
        co_await link->whenBooted();
        const auto text = co_await link->calls.wrap(sandbox().daemonLog(context.getParams().getName().cStr()));
        context.getResults().setText(toData(text));
    }

    kj::Promise<void> bridge(BridgeContext context) override {
        context.getResults().setBridge(serveBridge(
            {[link = link] { return link->whenBooted(); },
             [link = link]() -> BridgeControls& { return link->sandbox().bridge(); }, link->calls, link->asker}));
        return kj::READY_NOW;
    }

    kj::Promise<void> stop(StopContext) override {
        link->server().handlers.requestStop();
        return kj::READY_NOW;
    }

private:
    Controlled& sandbox() { return link->sandbox(); }

    std::shared_ptr<Link> link;
};

ControlServer::ControlServer(kj::AsyncIoContext& io, EventHub& events, Handlers handlers)
    : io(io), events(events), handlers(std::move(handlers)) {}

ControlServer::~ControlServer() noexcept(false) = default;

kj::Promise<void> ControlServer::accept(int socket) {
    auto listener = io.lowLevelProvider->wrapListenSocketFd(socket);
    const auto admit = [this](kj::Own<kj::AsyncIoStream> connection) {
        if (links.size() < maxClients) clients.add(serve(kj::mv(connection)));
    };
    for (;;) {
        co_await kj::evalNow([&] { return listener->accept(); }).then(admit).catch_([this](kj::Exception&&) {
            return io.provider->getTimer().afterDelay(acceptPause);
        });
    }
}

kj::Promise<void> ControlServer::serve(kj::Own<kj::AsyncIoStream> connection) {
    const auto link = std::make_shared<Link>(this);
    links.insert(link.get());
    KJ_DEFER(link->cut());
    Channel channel(*connection, kj::heap<Calls>(link), true);
    if (const auto breach = co_await channel.whenDisconnected(); !breach.empty())
        writeLog(LogLevel::Warn, "a client of the control socket was cut off: " + breach);
}

void ControlServer::open(Controlled& booted, std::filesystem::path path) {
    sandbox = &booted;
    project = std::move(path);
    state = State::Open;
    changed.notify();
}

kj::Promise<void> ControlServer::whenCommandsAreOver() {
    while (std::ranges::any_of(links, &Link::commands)) co_await changed.wait();
}

void ControlServer::close() {
    for (auto* link : links) link->releaseSandbox();
    sandbox = nullptr;
    state = State::Stopping;
    changed.notify();
}

void ControlServer::taskFailed(kj::Exception&& exception) {
    writeLog(LogLevel::Warn, "a client of the control socket failed: " + describe(exception));
}

} // namespace airlock
