#include "app/desktop/bridge/sandbox_thread.h"

#include "app/desktop/bridge/remote_tabs.h"
#include "engine/base/child_process.h"
#include "engine/base/error.h"
#include "engine/base/paths.h"
#include "engine/base/text.h"
#include "engine/bridge/base/host_desktop.h"
#include "engine/control/bridge_controls.h"
#include "engine/control/control_client.h"
#include "engine/control/file_transfer.h"
#include "engine/control/run_follower.h"
#include "engine/control/service_process.h"
#include "engine/sandbox/plan/disk.h"
#include "engine/setup/agent_project.h"
#include "engine/workspace/shell_word.h"

#include <algorithm>
#include <atomic>
#include <csignal>
#include <deque>
#include <mutex>
#include <unistd.h>
#include <utility>

namespace airlock {
namespace {

/// The pause between batches of events, so that a flood does not slow the window down.
constexpr kj::Duration eventPause = 60 * kj::MILLISECONDS;
/// How often to check whether the sandbox's owner has launched its command after the boot.
constexpr int maxLaunchPolls = 10;
constexpr kj::Duration detachCheckInterval = 1 * kj::SECONDS;

} // namespace

/// Commands from the GUI thread that the engine's thread has not yet run.
struct SandboxThread::CommandQueue {
    using Command = std::function<kj::Promise<void>(Runner&)>;

    void add(Command command) {
        const std::scoped_lock lock(mutex);
        queue.push_back(std::move(command));
        if (queue.size() == 1) (void)!write(bell.writeEnd, "", 1);
    }

    /// Adds a command that needs the control socket. It is dropped unless the sandbox is up.
    void addCall(std::function<kj::Promise<void>(Runner&, ControlClient&)> call);

    std::deque<Command> take() {
        const std::scoped_lock lock(mutex);
        return std::exchange(queue, {});
    }

    Pipe bell = Pipe::make();
    std::mutex mutex;
    std::deque<Command> queue;
    /// Cancels an open prompt.
    std::stop_source cancel;
    std::atomic<bool> isBatchUnread = false;
};

class SandboxThread::Runner final : private EventSink, private kj::TaskSet::ErrorHandler {
public:
    Runner(const Host& host, ConfigSources sources, SandboxLayout layout, LaunchMode launchMode, Listener& listener,
           Mailbox::Post post, std::shared_ptr<CommandQueue> commands)
        : listener(listener), post(std::move(post)), host(host), sources(std::move(sources)), layout(std::move(layout)),
          launchMode(launchMode), commands(std::move(commands)) {}
    ~Runner() noexcept override {}

    void run(DialogPrompter::Show show) {
        Ending ending;
        try {
            const auto result = follow(std::move(show));
            ending = {.failure = result.failure,
                      .learnedRules = result.learned.value_or(LearnedRules()),
                      .changes = result.changes};
        } catch (...) {
            ending.failure = Failure::ofCurrentException();
        }
        if (ending.failure && ending.failure->kind == Failure::Kind::Cancelled) ending.failure.reset();
        post([&listener = listener, ending] { listener.onEnded(ending); });
    }

    /// Runs a command that needs the control socket.
    template <typename Action>
    kj::Promise<void> withClient(Action action) {
        return remoteTabs ? action(*client) : kj::READY_NOW;
    }

    /// Calls `done` on the GUI thread with the value of `answer`.
    template <typename Value>
    kj::Promise<void> postResult(kj::Promise<Value> answer, std::function<void(Value)> done) {
        return answer.then([this, done](Value value) { post([done, value] { done(value); }); });
    }

    /// Null until the sandbox is up.
    RemoteTabs* tabs() { return remoteTabs ? &*remoteTabs : nullptr; }

    kj::Promise<void> open(TerminalLaunch launch) {
        if (!remoteTabs) co_return;
        const int code = co_await remoteTabs->run(launch).catch_([this](kj::Exception&& exception) {
            const bool isLost = exception.getType() == kj::Exception::Type::DISCONNECTED;
            taskFailed(kj::mv(exception));
            return isLost ? -1 : 1;
        });
        post([&listener = listener, id = launch.id, code] { listener.onTerminalExit(id, code); });
    }

    kj::Promise<std::string> give(std::vector<GivenFile> files) {
        std::vector<std::string> words;
        for (auto& [path, content] : files) {
            if (!content && isWithin(path, layout.workTree)) {
                words.push_back(shellWord((layout.project / path.lexically_relative(layout.workTree)).native()));
            } else {
                words.push_back(
                    co_await giveFile(*client, path.filename(), content ? std::move(*content) : readDroppedFile(path)));
            }
        }
        co_return join(words, " ");
    }

    kj::Promise<void> openPort(uint16_t hostPort, uint16_t guestPort) {
        hostPort = co_await client->bridge().forward(hostPort, guestPort);
        co_await openInBrowser((hostPort == guestPort ? "http://localhost:" : "http://127.0.0.1:") +
                                   std::to_string(hostPort) + "/",
                               withoutGuestPrograms(host.environment, {layout.project, layout.workTree}), io);
    }

    kj::Promise<void> stop(bool leavesAttached) {
        if (launchMode == LaunchMode::Attach && leavesAttached) return leave();
        return std::exchange(isStopAsked, true) ? client->interrupt(SIGTERM) : client->stop();
    }

    kj::Promise<void> detach() {
        if (launchMode == LaunchMode::Attach) return leave();
        // A sandbox that has no command yet cannot be detached, so stop it.
        return client->detach().then([this] { return leave(); }, [this](kj::Exception&&) { return stop(false); });
    }

    Listener& listener;
    const Mailbox::Post post;

private:
    /// While watch() runs, events arrive through it instead.
    void publish(const Event& event) override {
        if (!isWatching) post([&listener = listener, event] { listener.onEvents({event}); });
    }

    kj::Promise<void> leave() {
        leaving.fulfiller->fulfill();
        return kj::READY_NOW;
    }

    void prepare(Prompter& prompter) {
        if (sources.agent) loadConfigForAgent(sources, host.environment, prompter, *this);
        // Check here, so that the app can offer a repair. The service would only offer to discard the disk.
        if (isDiskDamaged(layout.state))
            throw withObstacle(Error("the disk image is truncated or overwritten."), {Obstacle::Kind::Disk});
    }

    RunResult follow(DialogPrompter::Show show) {
        DialogPrompter prompter(host, std::move(show), commands->cancel.get_token());
        if (launchMode != LaunchMode::Attach) prepare(prompter);
        RunFollower follower(*this, prompter);
        std::optional<ServiceProcess> service;
        auto connection = launchMode == LaunchMode::Attach
                              ? connectToSandbox(layout, sources.home)
                              : service.emplace(host.environment, host.installation).takeConnection(sources.project);
        if (!connection) return {};
        client = kj::heap<ControlClient>(std::move(*connection), io);
        KJ_DEFER(tasks.clear(); remoteTabs.reset(); client = nullptr);
        tasks.add(takeCommands());
        auto result = (service ? start(follower) : attach(follower))
                          .exclusiveJoin(leaving.promise.then([] { return std::optional(RunResult()); }))
                          .wait(io.waitScope);
        if (!result && service) throw Error(service->describeLoss());
        if (!result)
            throw Error("the sandbox's service has ended unexpectedly. What the sandbox had not yet written to its "
                        "disk is lost.");
        return *result;
    }

    kj::Promise<std::optional<RunResult>> start(RunFollower& follower) {
        publish(StepEvent{"Checking the config and the image"});
        co_await client->start({.project = sources.project,
                                .agent = sources.agent,
                                .learn = launchMode == LaunchMode::Learn,
                                .outlivesCommand = true,
                                .outlivesOwner = true,
                                .task = layout.task},
                               follower);
        if (co_await follower.whenReady()) tasks.add(serve(follower, {}));
        co_return co_await follower.whenFinished();
    }

    kj::Promise<std::optional<RunResult>> attach(RunFollower& follower) {
        co_await client->describe(); // which waits for the boot, and fails before it
        if (!co_await client->follow(follower).then(
                [] { return true; },
                [](kj::Exception&&) { return false; })) { // an older service, which does not report its result
            isOldService = true;
            co_await serve(follower, {});
            co_return RunResult();
        }
        tasks.add(rejoin(follower));
        co_return co_await follower.whenFinished();
    }

    /// A command that is still attached to its owner keeps that terminal's size, so the app opens a shell until the
    /// command is detached.
    kj::Promise<void> rejoin(RunFollower& follower) {
        auto& timer = io.provider->getTimer();
        const auto rejoinable = [](ServiceStatus status) {
            const bool mayTakeCommand = status.isDetached && (status.outlivesCommand || !status.hasCommandEnded);
            std::erase_if(status.terminals, [&](const HeldTerminal& held) { return held.id == 0 && !mayTakeCommand; });
            return status.terminals;
        };
        auto status = co_await client->status();
        for (int polls = 0; status.command.empty() && polls < maxLaunchPolls; ++polls) {
            co_await timer.afterDelay(eventPause);
            status = co_await client->status();
        }
        isAdopted = status.isDetached && status.outlivesCommand;
        tasks.add(serve(follower, rejoinable(status)));
        while (!status.isDetached) {
            co_await timer.afterDelay(detachCheckInterval);
            status = co_await client->status();
            if (const auto held = rejoinable(status); !held.empty() && held.front().id == 0)
                post([&listener = listener, command = held.front()] { listener.onDetached(command); });
        }
    }

    kj::Promise<void> serve(RunFollower& follower, std::vector<HeldTerminal> rejoinable) {
        const auto info = co_await client->describe();
        remoteTabs.emplace(*client, info.directory, launchMode != LaunchMode::Attach || isAdopted, io);
        remoteTabs->serviceHoldsTerminals = !isOldService;
        post([&listener = listener, info, rejoinable, isAdopted = isAdopted] {
            listener.onUp(info, rejoinable, isAdopted);
        });
        isWatching = true;
        // A service of an earlier version has no bridge.
        const auto bridge = followBridge().eagerlyEvaluate([](kj::Exception&&) {});
        co_await watch().exclusiveJoin(follower.whenStopping());
        isWatching = false;
        post([&listener = listener] { listener.onStopping(); });
    }

    kj::Promise<void> watch() {
        return client->watch(true, [this](std::vector<Event> events) {
            commands->isBatchUnread = true;
            post([&listener = listener, commands = commands, events = std::move(events)]() mutable {
                listener.onEvents(std::move(events));
                commands->isBatchUnread = false;
            });
            return whenBatchIsRead();
        });
    }

    kj::Promise<void> followBridge() {
        const auto asker = client->bridge().attachAsker();
        for (uint64_t seen = 0;; co_await io.provider->getTimer().afterDelay(eventPause)) {
            const auto state = co_await client->bridge().nextState(seen);
            seen = state.version;
            post([&listener = listener, state] { listener.onBridge(state); });
        }
    }

    kj::Promise<bool> whenBatchIsRead() {
        do {
            co_await io.provider->getTimer().afterDelay(eventPause);
        } while (commands->isBatchUnread);
        co_return true;
    }

    kj::Promise<void> takeCommands() {
        auto bell = io.lowLevelProvider->wrapInputFd(commands->bell.readEnd.get());
        for (char rings[64];; co_await bell->tryRead(rings, 1, sizeof rings)) {
            for (auto& command : commands->take()) tasks.add(kj::evalNow([&] { return command(*this); }));
        }
    }

    void taskFailed(kj::Exception&& exception) override {
        if (exception.getType() == kj::Exception::Type::DISCONNECTED) return; // run() reports the end
        post([&listener = listener, text = describe(exception)] { listener.onRefusal(text); });
    }

    const Host& host;
    const ConfigSources sources;
    const SandboxLayout layout;
    const LaunchMode launchMode;
    const std::shared_ptr<CommandQueue> commands;
    kj::AsyncIoContext io = kj::setupAsyncIo();
    kj::PromiseFulfillerPair<void> leaving = kj::newPromiseAndFulfiller<void>();
    kj::Own<ControlClient> client;
    bool isStopAsked = false;
    bool isWatching = false;
    bool isAdopted = false;
    bool isOldService = false;
    std::optional<RemoteTabs> remoteTabs;
    kj::TaskSet tasks{*this};
};

void SandboxThread::CommandQueue::addCall(std::function<kj::Promise<void>(Runner&, ControlClient&)> call) {
    add([call = std::move(call)](Runner& runner) {
        return runner.withClient([&](ControlClient& control) { return call(runner, control); });
    });
}

SandboxThread::SandboxThread(const Host& host, ConfigSources sources, SandboxLayout layout, LaunchMode launchMode,
                             Listener& listener, DialogPrompter::Show show)
    : commands(new CommandQueue),
      thread([&host, sources = std::move(sources), layout = std::move(layout), launchMode, &listener,
              show = std::move(show), post = mailbox.poster(),
              commands = commands] { Runner(host, sources, layout, launchMode, listener, post, commands).run(show); }) {
}

SandboxThread::~SandboxThread() {
    commands->cancel.request_stop();
    commands->add([](Runner& runner) { return runner.stop(true); });
    thread.join();
}

void SandboxThread::stop() {
    commands->cancel.request_stop();
    commands->add([](Runner& runner) { return runner.stop(false); });
}

void SandboxThread::detach() {
    commands->cancel.request_stop();
    commands->add([](Runner& runner) { return runner.detach(); });
}

void SandboxThread::openTerminal(TerminalLaunch launch) {
    commands->add([launch](Runner& runner) { return runner.open(launch); });
}

void SandboxThread::type(int terminal, std::string bytes) {
    commands->add([terminal, bytes = std::move(bytes)](Runner& runner) -> kj::Promise<void> {
        if (runner.tabs()) runner.tabs()->type(terminal, bytes);
        return kj::READY_NOW;
    });
}

void SandboxThread::resize(int terminal, uint16_t rows, uint16_t columns) {
    commands->add([=](Runner& runner) {
        return runner.tabs() ? runner.tabs()->resize(terminal, {rows, columns}) : kj::READY_NOW;
    });
}

void SandboxThread::hangUp(int terminal) {
    commands->add([=](Runner& runner) { return runner.tabs() ? runner.tabs()->close(terminal) : kj::READY_NOW; });
}

void SandboxThread::checkForJob(int terminal, std::function<void(bool)> done) {
    commands->addCall(
        [=](Runner& runner, ControlClient&) { return runner.postResult(runner.tabs()->hasJob(terminal), done); });
}

void SandboxThread::listGrants(std::function<void(std::vector<GrantInfo>)> done) {
    commands->addCall([=](Runner& runner, ControlClient& control) {
        return runner.postResult(control.grants(), done).catch_([](kj::Exception&&) {});
    });
}

void SandboxThread::revoke(uint64_t grant) {
    commands->addCall([=](Runner&, ControlClient& control) { return control.revoke(grant); });
}

void SandboxThread::captureBodies(bool isOn) {
    commands->addCall([=](Runner&, ControlClient& control) { return control.captureBodies(isOn); });
}

void SandboxThread::decide(std::string host, uint16_t port, Answer answer) {
    commands->addCall([=](Runner&, ControlClient& control) { return control.decide(host, port, answer); });
}

void SandboxThread::pause(uint64_t approval, bool paused) {
    commands->addCall([=](Runner&, ControlClient& control) { return control.pause(approval, paused); });
}

void SandboxThread::setMode(PolicyMode mode) {
    commands->addCall([=](Runner&, ControlClient& control) { return control.setMode(mode); });
}

void SandboxThread::reload(std::map<std::string, std::string> variables, std::function<void(ReloadResult)> done) {
    commands->add([=](Runner& runner) {
        const auto result = std::make_shared<ReloadResult>();
        const auto reload = [&](ControlClient& control) {
            return control.reload(variables).then([result](ReloadResult answer) { *result = std::move(answer); });
        };
        return runner.withClient(reload)
            .catch_([result](kj::Exception&& exception) { result->error = describe(exception); })
            .then([&runner, result, done] { runner.post([=] { done(*result); }); });
    });
}

void SandboxThread::explain(std::string destination, std::function<void(LiveVerdict)> done) {
    commands->addCall([=](Runner& runner, ControlClient& control) {
        return runner.postResult(control.explain(destination), done).catch_([](kj::Exception&&) {});
    });
}

void SandboxThread::answerRequest(uint64_t request, bool allow) {
    commands->addCall([=](Runner&, ControlClient& control) { return control.bridge().answer(request, allow); });
}

void SandboxThread::openPort(uint16_t hostPort, uint16_t guestPort) {
    commands->addCall([=](Runner& runner, ControlClient&) { return runner.openPort(hostPort, guestPort); });
}

void SandboxThread::closePort(uint16_t hostPort) {
    commands->addCall([=](Runner&, ControlClient& control) { return control.bridge().closePort(hostPort); });
}

void SandboxThread::admitCopy(size_t bytes, std::function<void(bool)> done) {
    commands->addCall([=](Runner& runner, ControlClient& control) {
        auto admitted = control.bridge().admit(BridgeFeature::Clipboard, "", bytes);
        return runner.postResult(admitted.then([] { return true; }, [](kj::Exception&&) { return false; }), done);
    });
}

void SandboxThread::giveFiles(std::vector<GivenFile> files, std::function<void(std::string)> done) {
    commands->addCall([files = std::move(files), done](Runner& runner, ControlClient&) {
        return runner.postResult(runner.give(files), done);
    });
}

void SandboxThread::readDaemonLog(std::string name, std::function<void(std::string)> done) {
    commands->addCall(
        [=](Runner& runner, ControlClient& control) { return runner.postResult(control.daemonLog(name), done); });
}

} // namespace airlock
