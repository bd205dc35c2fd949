#include "engine/control/control_server.h"

#include "engine/base/error.h"
#include "engine/base/log.h"
#include "engine/base/paths.h"
#include "engine/control/bridged_process.h"
#include "engine/control/event_wire.h"
#include "schema/bytes.h"
#include "schema/channel.h"

namespace airlock {
namespace {

Answer readAnswer(rpc::Answer::Reader in) {
    return {in.getAllow(), enumAt(in.getSpan(), Answer::Span::Team), enumAt(in.getScope(), Answer::Scope::Subdomains)};
}

} // namespace

/// One client's way to the sandbox. The RPC system may keep a capability for a moment after its
/// connection has gone, and the sandbox may be gone by then too. So what refers to it is kept here.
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

    void cut() {
        owner = nullptr;
        calls.cancel("the sandbox has stopped");
        watches.clear();
    }

    ControlServer* owner;
    std::map<const Feed*, Watch> watches;
    kj::Canceler calls;
};

class ControlServer::Feed final : public rpc::Feed::Server {
public:
    Feed(std::shared_ptr<Link> shared, bool approver) : link(std::move(shared)) {
        auto& watch = link->watches.try_emplace(this, link->server().events).first->second;
        if (approver) watch.approver = link->server().sandbox.attachApprover();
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

class ControlServer::Service final : public rpc::Control::Server {
public:
    explicit Service(std::shared_ptr<Link> link) : link(std::move(link)) {}

protected:
    kj::Promise<void> exec(ExecContext context) override {
        const auto call = context.getParams();
        auto input = kj::heap<RemoteStream>();
        context.getResults().setInput(input->makeSink());
        auto request = readProcessRequest(call.getSpec(), call.getOutputs());
        const auto seenAt = toString(call.getProject());
        if (!seenAt.empty() && isWithin(request.directory, seenAt))
            request.directory.replace(0, seenAt.size(), link->server().project);
        auto process = sandbox().spawn(std::move(request));
        context.getResults().setProcess(bridge(kj::mv(process), kj::mv(input), call.getOutputs()));
        return kj::READY_NOW;
    }

    kj::Promise<void> describe(DescribeContext context) override {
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
        return kj::READY_NOW;
    }

    kj::Promise<void> watch(WatchContext context) override {
        context.getResults().setFeed(kj::heap<Feed>(link, context.getParams().getApprover()));
        return kj::READY_NOW;
    }

    kj::Promise<void> answer(AnswerContext context) override {
        sandbox().answer(context.getParams().getId(), readAnswer(context.getParams().getAnswer()));
        return kj::READY_NOW;
    }

    kj::Promise<void> decide(DecideContext context) override {
        const auto call = context.getParams();
        sandbox().decide(call.getHost().cStr(), call.getPort(), readAnswer(call.getAnswer()));
        return kj::READY_NOW;
    }

    kj::Promise<void> pause(PauseContext context) override {
        sandbox().pause(context.getParams().getId(), context.getParams().getPaused());
        return kj::READY_NOW;
    }

    kj::Promise<void> setMode(SetModeContext context) override {
        sandbox().setMode(modeAt(context.getParams().getMode()));
        return kj::READY_NOW;
    }

    kj::Promise<void> reload(ReloadContext context) override {
        std::map<std::string, std::string> variables;
        for (const auto& text : toStrings(context.getParams().getVariables())) {
            variables[text.substr(0, text.find('='))] = text.substr(text.find('=') + 1);
        }
        const auto result = co_await link->calls.wrap(sandbox().reload(std::move(variables)));
        auto out = context.getResults();
        out.setFault(toData(result.fault));
        fill(out.initMissingVariables(result.missingVariables.size()), result.missingVariables);
        fill(out.initNeedsRestart(result.needsRestart.size()), result.needsRestart);
    }

    kj::Promise<void> explain(ExplainContext context) override {
        const auto verdict = sandbox().explain(context.getParams().getDestination().cStr());
        context.getResults().setAllowed(verdict.allowed);
        context.getResults().setText(toData(verdict.text));
        context.getResults().setAllowedByConfig(verdict.allowedByConfig);
        return kj::READY_NOW;
    }

    kj::Promise<void> grants(GrantsContext context) override {
        const auto grants = sandbox().grants();
        auto list = context.getResults().initGrants(grants.size());
        for (unsigned index = 0; index < list.size(); ++index) {
            const auto& [id, allow, patterns, timeLeft] = grants[index];
            list[index].setId(id);
            list[index].setAllow(allow);
            fill(list[index].initPatterns(patterns.size()), patterns);
            list[index].setSecondsLeft(timeLeft ? timeLeft->count() : -1);
        }
        return kj::READY_NOW;
    }

    kj::Promise<void> revoke(RevokeContext context) override {
        sandbox().revoke(context.getParams().getId());
        return kj::READY_NOW;
    }

    kj::Promise<void> daemonLog(DaemonLogContext context) override {
        const auto text = co_await link->calls.wrap(sandbox().daemonLog(context.getParams().getName().cStr()));
        context.getResults().setText(toData(text));
    }

    kj::Promise<void> stop(StopContext) override {
        sandbox().requestStop();
        return kj::READY_NOW;
    }

private:
    Controlled& sandbox() { return link->server().sandbox; }

    std::shared_ptr<Link> link;
};

ControlServer::ControlServer(const std::filesystem::path& project, kj::AsyncIoContext& io, Controlled& sandbox,
                             EventHub& events)
    : project(project), socket(project), listener(io.lowLevelProvider->wrapListenSocketFd(socket.descriptor())),
      sandbox(sandbox), events(events) {}

ControlServer::~ControlServer() noexcept(false) = default;

kj::Promise<void> ControlServer::serve() {
    for (;;) clients.add(serveClient(co_await listener->accept()));
}

kj::Promise<void> ControlServer::serveClient(kj::Own<kj::AsyncIoStream> connection) {
    const auto link = std::make_shared<Link>(this);
    KJ_DEFER(link->cut());
    Channel channel(*connection, kj::heap<Service>(link));
    co_await channel.whenDisconnected();
}

void ControlServer::taskFailed(kj::Exception&& fault) {
    writeLog(LogLevel::Warn, "a client of the control socket failed: " + describe(fault));
}

} // namespace airlock
