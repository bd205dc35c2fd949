#include "app/desktop/bridge/sandbox_thread.h"

#include "app/desktop/bridge/remote_terminal.h"
#include "engine/base/child_process.h"
#include "engine/base/text.h"
#include "engine/control/control_client.h"
#include "engine/sandbox/plan/plan.h"
#include "engine/sandbox/run/sandbox.h"

#include <csignal>
#include <deque>
#include <mutex>
#include <unistd.h>
#include <utility>

namespace airlock {
namespace {

/// Between two batches of events, so that a flood costs the window little.
constexpr kj::Duration eventPause = 60 * kj::MILLISECONDS;
constexpr size_t shownLogBytes = 8192;

std::string endOfLog(const std::filesystem::path& project) {
    try {
        const auto log = readFile(StateFolder(project).log(), 16 << 20).value_or("");
        return log.size() <= shownLogBytes ? log : log.substr(log.find('\n', log.size() - shownLogBytes) + 1);
    } catch (const Error& fault) {
        return fault.what();
    }
}

} // namespace

/// What the GUI thread has asked for, and the engine's has not yet done.
struct SandboxThread::CommandQueue {
    using Order = std::function<kj::Promise<void>(Runner&)>;

    void add(Order order) {
        const std::scoped_lock lock(mutex);
        queue.push_back(std::move(order));
        if (queue.size() == 1) (void)!write(bell.writeEnd, "", 1);
    }

    std::deque<Order> take() {
        const std::scoped_lock lock(mutex);
        return std::exchange(queue, {});
    }

    Pipe bell = Pipe::make();
    std::mutex mutex;
    std::deque<Order> queue;
    /// For the half of a start that blocks.
    std::stop_source cancel;
    std::atomic<bool> isBatchUnread = false;
};

class SandboxThread::Runner final : private EventSink, private kj::TaskSet::ErrorHandler {
public:
    Runner(const Host& host, ConfigSources sources, LaunchMode way, Listener& listener, Mailbox::Post post,
           std::shared_ptr<CommandQueue> orders)
        : listener(listener), post(std::move(post)), host(host), sources(std::move(sources)), way(way),
          orders(std::move(orders)) {}
    ~Runner() noexcept override {}

    void run(DialogPrompter::Show show) {
        Ending ending;
        try {
            way == LaunchMode::Attach ? attach() : start(std::move(show));
            if (way == LaunchMode::Learn) ending.learnedRules = LearnedRules::from(traffic, sources);
        } catch (const Cancelled&) {
            ending = {};
        } catch (const ConfigError& fault) {
            ending = {fault.what(), true};
        } catch (...) {
            ending = {describeCurrentException(), false, endOfLog(sources.project)};
        }
        post([&listener = listener, ending] { listener.onEnded(ending); });
    }

    /// Runs an order that needs the control socket.
    template <typename Action>
    kj::Promise<void> withClient(Action action) {
        return client.get() ? action(*client) : kj::READY_NOW;
    }

    template <typename Action>
    kj::Promise<void> withTerminal(int id, Action action) {
        const auto found = terminals.find(id);
        // A refusal means that the process has just ended.
        return found == terminals.end() ? kj::READY_NOW : action(*found->second).catch_([](kj::Exception&&) {});
    }

    kj::Promise<void> open(TerminalLaunch launch) {
        if (!client.get()) co_return void(close(launch.descriptor));
        const ProcessRequest request{.command = launch.command,
                                     .directory = directory,
                                     .terminal = TerminalRequest{.size = {launch.rows, launch.columns},
                                                                 .type = "xterm-256color",
                                                                 .colours = "truecolor"},
                                     .utf8 = true};
        RemoteTerminal terminal(client->spawn(request), launch, io);
        terminals[launch.id] = &terminal;
        KJ_DEFER(terminals.erase(launch.id));
        const int code = co_await terminal.run().catch_([](kj::Exception&&) { return -1; });
        post([&listener = listener, id = launch.id, code] { listener.onTerminalExit(id, code); });
    }

    kj::Promise<void> stop(bool leavesAttached) {
        if (way == LaunchMode::Attach && !leavesAttached)
            return withClient([](ControlClient& control) { return control.stop(); });
        if (!stopRequest.fulfiller->isWaiting() && sandbox) sandbox->hurry();
        stopRequest.fulfiller->fulfill();
        return kj::READY_NOW;
    }

    Listener& listener;
    const Mailbox::Post post;

private:
    /// Once the control socket is watched, the events come through that.
    void publish(const Event& event) override {
        if (way == LaunchMode::Learn) traffic.publish(event);
        const bool isTraffic =
            std::holds_alternative<RequestEvent>(event) || std::holds_alternative<ConnectionEvent>(event);
        if (client.get() || isTraffic) return;
        post([&listener = listener, event] { listener.onEvents({event}); });
    }

    void start(DialogPrompter::Show show) {
        const auto backend = makeBackend(host.installation);
        DialogPrompter prompter(std::move(show), orders->cancel.get_token());
        const Services services{host.environment, host.installation, *backend, *this, prompter};
        publish(StepEvent{"Checking the config and the image"});
        const StartOptions options{.sources = sources,
                                   .offline = host.environment.isOn("AIRLOCK_OFFLINE"),
                                   .learn = way == LaunchMode::Learn,
                                   .stop = orders->cancel.get_token()};
        Sandbox own(planSandbox(loadConfig(sources), options, services), io, services);
        sandbox = &own;
        KJ_DEFER(sandbox = nullptr; tasks.clear(); client = nullptr);
        serve(own).wait(io.waitScope);
    }

    kj::Promise<void> serve(Sandbox& own) {
        tasks.add(takeOrders());
        if (!co_await own.boot().then([] { return true; }).exclusiveJoin(stopRequested.addBranch().then([] {
                return false;
            })))
            co_return;
        co_await connect().exclusiveJoin(own.whenBroken());
        tasks.add(watch());
        co_await stopRequested.addBranch().exclusiveJoin(own.whenStopRequested()).exclusiveJoin(own.whenBroken());
        stopRequest.fulfiller->fulfill();
        post([&listener = listener] { listener.onStopping(); });
        // The sandbox need not wait for this client to leave, and what it has yet to tell comes directly.
        tasks.clear();
        client = nullptr;
        tasks.add(takeOrders());
        co_await own.stop();
        co_await own.finishUploads();
    }

    void attach() {
        KJ_DEFER(tasks.clear(); client = nullptr);
        tasks.add(takeOrders());
        connect().then([this] { return watch(); }).exclusiveJoin(stopRequested.addBranch()).wait(io.waitScope);
    }

    kj::Promise<void> connect() {
        client = kj::heap<ControlClient>(sources.project, io);
        if (client->project() != sources.project) throw Error("the sandbox is still starting");
        const auto info = co_await client->describe();
        directory = info.directory;
        post([&listener = listener, info] { listener.onUp(info); });
    }

    kj::Promise<void> watch() {
        return client->watch(true, [this](std::vector<Event> events) {
            orders->isBatchUnread = true;
            post([&listener = listener, orders = orders, events = std::move(events)]() mutable {
                listener.onEvents(std::move(events));
                orders->isBatchUnread = false;
            });
            return whenBatchIsRead();
        });
    }

    kj::Promise<bool> whenBatchIsRead() {
        do {
            co_await io.provider->getTimer().afterDelay(eventPause);
        } while (orders->isBatchUnread && stopRequest.fulfiller->isWaiting());
        co_return true;
    }

    kj::Promise<void> takeOrders() {
        auto bell = io.lowLevelProvider->wrapInputFd(orders->bell.readEnd.get());
        for (char rings[64];; co_await bell->tryRead(rings, 1, sizeof rings)) {
            for (auto& order : orders->take()) tasks.add(kj::evalNow([&] { return order(*this); }));
        }
    }

    void taskFailed(kj::Exception&& fault) override {
        if (fault.getType() == kj::Exception::Type::DISCONNECTED) return; // the end is reported once, with its cause
        post([&listener = listener, text = describe(fault)] { listener.onRefusal(text); });
    }

    const Host& host;
    const ConfigSources sources;
    const LaunchMode way;
    const std::shared_ptr<CommandQueue> orders;
    kj::AsyncIoContext io = kj::setupAsyncIo();
    kj::PromiseFulfillerPair<void> stopRequest = kj::newPromiseAndFulfiller<void>();
    kj::ForkedPromise<void> stopRequested = stopRequest.promise.fork();
    TrafficSummary traffic;
    Sandbox* sandbox = nullptr;
    kj::Own<ControlClient> client;
    std::string directory;
    std::map<int, RemoteTerminal*> terminals;
    kj::TaskSet tasks{*this};
};

SandboxThread::SandboxThread(const Host& host, ConfigSources sources, LaunchMode way, Listener& listener,
                             DialogPrompter::Show show)
    : orders(new CommandQueue),
      thread([&host, sources = std::move(sources), way, &listener, show = std::move(show), post = mailbox.poster(),
              orders = orders] { Runner(host, sources, way, listener, post, orders).run(show); }) {}

SandboxThread::~SandboxThread() {
    orders->cancel.request_stop();
    orders->add([](Runner& runner) { return runner.stop(true); });
    thread.join();
}

void SandboxThread::stop() {
    orders->cancel.request_stop();
    orders->add([](Runner& runner) { return runner.stop(false); });
}

void SandboxThread::openTerminal(TerminalLaunch launch) {
    orders->add([launch](Runner& runner) { return runner.open(launch); });
}

void SandboxThread::type(int terminal, std::string bytes) {
    orders->add([terminal, bytes = std::move(bytes)](Runner& runner) {
        return runner.withTerminal(terminal, [&](RemoteTerminal& remote) -> kj::Promise<void> {
            remote.type(bytes);
            return kj::READY_NOW;
        });
    });
}

void SandboxThread::resize(int terminal, uint16_t rows, uint16_t columns) {
    orders->add([=](Runner& runner) {
        return runner.withTerminal(terminal,
                                   [&](RemoteTerminal& remote) { return remote.process->resize({rows, columns}); });
    });
}

void SandboxThread::hangUp(int terminal) {
    for (const int number : {SIGHUP, SIGTERM}) { // the same on every system
        orders->add([=](Runner& runner) {
            return runner.withTerminal(terminal,
                                       [&](RemoteTerminal& remote) { return remote.process->signal(number); });
        });
    }
}

void SandboxThread::decide(std::string host, uint16_t port, Answer answer) {
    orders->add([=](Runner& runner) {
        return runner.withClient([&](ControlClient& control) { return control.decide(host, port, answer); });
    });
}

void SandboxThread::pause(uint64_t approval, bool paused) {
    orders->add([=](Runner& runner) {
        return runner.withClient([&](ControlClient& control) { return control.pause(approval, paused); });
    });
}

void SandboxThread::setMode(PolicyMode mode) {
    orders->add([=](Runner& runner) {
        return runner.withClient([&](ControlClient& control) { return control.setMode(mode); });
    });
}

void SandboxThread::reload(std::map<std::string, std::string> variables, std::function<void(ReloadResult)> done) {
    orders->add([=](Runner& runner) {
        const auto result = std::make_shared<ReloadResult>();
        const auto reload = [&](ControlClient& control) {
            return control.reload(variables).then([result](ReloadResult answer) { *result = std::move(answer); });
        };
        return runner.withClient(reload)
            .catch_([result](kj::Exception&& fault) { result->fault = describe(fault); })
            .then([&runner, result, done] { runner.post([=] { done(*result); }); });
    });
}

void SandboxThread::explain(std::string destination, std::function<void(LiveVerdict)> done) {
    orders->add([=](Runner& runner) {
        return runner.withClient([&](ControlClient& control) {
            return control.explain(destination)
                .then([&runner, done](LiveVerdict verdict) { runner.post([=] { done(verdict); }); },
                      [](kj::Exception&&) {});
        });
    });
}

void SandboxThread::readDaemonLog(std::string name, std::function<void(std::string)> done) {
    orders->add([=](Runner& runner) {
        return runner.withClient([&](ControlClient& control) {
            return control.daemonLog(name).then(
                [&runner, done](std::string text) { runner.post([=] { done(text); }); });
        });
    });
}

} // namespace airlock
