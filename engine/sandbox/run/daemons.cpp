#include "engine/sandbox/run/daemons.h"

#include "engine/base/log.h"
#include "engine/events/events.h"

#include <kj/vector.h>

namespace airlock {
namespace {

using State = DaemonEvent::State;
/// SIGKILL in the Linux guest.
constexpr int killSignal = 9;

} // namespace

struct Daemons::Daemon {
    explicit Daemon(const DaemonConfig& config) : config(config), status{config.name} {}

    void report(State state, EventSink& events) {
        status.state = state;
        events.publish(status);
    }

    const DaemonConfig& config;
    DaemonEvent status;
    /// Null between its runs.
    kj::Own<RemoteProcess> process;
    kj::Promise<void> supervision = nullptr;
};

Daemons::Daemons(const std::vector<DaemonConfig>& configs, Spawn spawn, kj::Timer& timer, EventSink& events)
    : spawn(std::move(spawn)), timer(timer), events(events) {
    for (const auto& config : configs) {
        auto& daemon = *daemons.emplace_back(kj::heap<Daemon>(config));
        // A failure means that the VM is gone, which is reported elsewhere.
        daemon.supervision = supervise(daemon).eagerlyEvaluate([](kj::Exception&&) {});
    }
}

Daemons::~Daemons() noexcept(false) = default;

kj::Promise<void> Daemons::supervise(Daemon& daemon) {
    const auto& config = daemon.config;
    for (auto& status = daemon.status;; ++status.restarts) {
        daemon.process = spawn(config);
        daemon.report(State::Running, events);
        status.code = co_await daemon.process->wait();
        daemon.process = nullptr;
        writeLog(LogLevel::Info, "the daemon " + config.name + " exited with " + std::to_string(status.code));
        if (status.code == 0 && config.restart == DaemonConfig::Restart::OnFailure)
            co_return daemon.report(State::Stopped, events);
        if (config.maxRestarts != 0 && status.restarts >= config.maxRestarts) {
            co_return daemon.report(status.code == 0 ? State::Stopped : State::Failed, events);
        }
        daemon.report(State::Restarting, events);
        co_await timer.afterDelay((status.restarts + 1) * kj::SECONDS);
    }
}

kj::Promise<void> Daemons::stop(Daemon& daemon) {
    daemon.supervision = nullptr;
    const auto last = daemon.status.state;
    daemon.report(State::Stopping, events);
    if (daemon.process.get() == nullptr)
        co_return daemon.report(last == State::Restarting ? State::ShutDown : last, events);

    auto patience = hurried.addBranch();
    if (daemon.config.timeout != 0)
        patience = patience.exclusiveJoin(timer.afterDelay(daemon.config.timeout * kj::SECONDS));
    auto exit = daemon.process->signal(daemon.config.signal).then([&] { return daemon.process->wait(); });
    const bool exited = co_await exit.then([](int) { return true; }).exclusiveJoin(patience.then([] { return false; }));
    // Not waited for: the guest may never answer, and ends all its processes next in any case.
    if (!exited) daemon.supervision = daemon.process->signal(killSignal).eagerlyEvaluate([](kj::Exception&&) {});
    daemon.report(exited && daemon.config.signal != killSignal ? State::ShutDown : State::Killed, events);
}

kj::Promise<void> Daemons::stop() {
    kj::Vector<kj::Promise<void>> all;
    for (auto& daemon : daemons) all.add(stop(*daemon));
    return kj::joinPromises(all.releaseAsArray());
}

} // namespace airlock
