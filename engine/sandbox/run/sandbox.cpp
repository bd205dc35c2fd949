#include "engine/sandbox/run/sandbox.h"

#include "engine/base/error.h"
#include "engine/base/paths.h"
#include "engine/base/text.h"
#include "engine/proxy/approvals.h"
#include "engine/sandbox/files/file_events.h"
#include "engine/sandbox/files/share_monitor.h"
#include "engine/sandbox/files/synced_files.h"
#include "engine/sandbox/plan/boot_spec.h"
#include "engine/sandbox/plan/disk.h"
#include "engine/sandbox/run/daemons.h"
#include "engine/sandbox/run/first_contact.h"
#include "engine/sandbox/run/guarded_network.h"
#include "engine/sandbox/run/guest_link.h"
#include "engine/sandbox/run/guest_log.h"
#include "engine/sandbox/run/health.h"
#include "schema/bytes.h"

#include "engine/sandbox/run/setup_steps.h"
#include <algorithm>

namespace airlock {
namespace {

// How long the guest may take. They are generous: an emulated VM on a busy host is slow, not dead.
constexpr int maxSilentSecondsAtStop = 10;
constexpr int maxShutdownSeconds = 120;

constexpr kj::Duration maxUploadTime = 120 * kj::SECONDS;
constexpr size_t maxLogBytes = 128 << 10;
/// The interval between health checks while no client watches the statistics.
constexpr unsigned unwatchedSeconds = 5;
/// Otherwise a guest that never stops sending would keep timers and signals waiting.
constexpr unsigned eventsBetweenPolls = 2000;

} // namespace

class Sandbox::Running final : public Controlled {
public:
    Running(SandboxPlan planned, kj::AsyncIoContext& io, Services services, std::function<bool()> isWatched)
        : plan(std::move(planned)), io(io), timer(io.provider->getTimer()), services(services),
          isWatched(std::move(isWatched)), network(kj::heap<GuardedNetwork>(plan, io, services.environment, sink())),
          files(plan, timer, sink()), link(services.backend.start(plan.machine, io), timer) {
        io.waitScope.setBusyPollInterval(eventsBetweenPolls);
    }

    /// The proxy is constructed first, so that a port in use fails before any VM starts. It must be destroyed before
    /// the channel that it uses, and after the tasks that watch it.
    ~Running() noexcept(false) {
        chores.clear();
        fileEvents = nullptr;
        reports = nullptr;
        network = nullptr;
    }

    kj::Promise<void> boot(kj::Promise<void> mayShare) {
        sink().publish(StepEvent{"Booting"});
        co_await makeFirstContact(link, plan, io, services);
        co_await mayShare;
        reports = logFailure(
            "the reports on shared files",
            monitor.follow(*link.machine, sink(), [this](const auto& refusal) { network->record(refusal); }));
        co_await link.within(maxBootSeconds, bootGuest(), "the VM did not boot");
        fileEvents = logFailure("the file events",
                                forwardFileEvents(*link.machine, plan.machine.shares, link.supervisor, timer, sink()));
        writeLog(LogLevel::Info, "the sandbox is up, on " + plan.image.name);
        daemons = kj::heap<Daemons>(
            plan.config.daemons, [this](const DaemonConfig& daemon) { return spawnDaemon(daemon); }, timer, sink());
        link.startHeartbeat();
        addChore("the statistics", reportStats());
        addChore("the tidying of the disk", keepTidy());
    }

    kj::Promise<void> setUp() {
        if (plan.config.setup.empty()) return kj::READY_NOW;
        return setup.emplace(plan.layout, std::bind_front(&Running::spawnAs, this), timer, sink())
            .run(plan.config.setup);
    }

    kj::Own<RemoteProcess> spawn(ProcessRequest request) override { return spawnAs(std::move(request), false); }

    kj::Promise<void> whenBroken() { return link.whenBroken(); }

    Failure failureOf(const kj::Exception& exception) const {
        const auto text = airlock::describe(exception);
        const auto known = std::ranges::find(link.failures, text, &Failure::text);
        return known == link.failures.end() ? Failure{.message = text} : *known;
    }

    kj::Promise<void> stop(bool afterFailure) {
        writeLog(LogLevel::Debug, "stopping");
        chores.clear();
        // Daemons and the disk may rightly take long; a guest that is not even there need not be waited for.
        auto answered = afterFailure ? health.examine(link.supervisor).ignoreResult().catch_([this](kj::Exception&&) {
            return link.sendTime();
        })
                                     : link.sendTime();
        co_await link.within(maxSilentSecondsAtStop, kj::mv(answered), "the VM did not answer the request to stop");
        if (daemons.get())
            co_await daemons->stop()
                .catch_([this](kj::Exception&&) { return whenBroken(); })
                .exclusiveJoin(whenBroken());
        link.stopHeartbeat();
        co_await link.within(maxShutdownSeconds, shutDownGuest(), "the VM did not write its disk out");
        monitor.review(sink());
        writeLog(LogLevel::Info, "the sandbox has stopped");
    }

    void hurry() {
        if (daemons.get()) daemons->hurry();
    }

    kj::Promise<void> finishUploads() {
        return network->proxy.drain()
            .then([this] { return network->bridge.drain(); })
            .exclusiveJoin(timer.afterDelay(maxUploadTime));
    }

private:
    EventSink& sink() const { return services.events; }

    SandboxInfo describe() override {
        return {plan.image.name,    plan.machine.accelerated,  plan.defaultCommand(),           plan.directory,
                plan.options.learn, plan.config.managed.owner, plan.config.managed.loosestMode, plan.agent,
                plan.guestHome()};
    }

    kj::Own<void> attachApprover() override { return network->proxy.approvals().attachApprover(); }
    kj::Own<void> captureBodies() override { return network->proxy.captureBodies(); }
    kj::Promise<rpc::DiskFreeze::Client> freezeDisk() override {
        return link.supervisor.freezeDiskRequest().send().then([](auto reply) { return reply.getFreeze(); });
    }
    void answer(uint64_t id, Answer answer) override {
        const auto entry = network->proxy.approvals().find(id);
        decide(entry.host, entry.port, answer);
    }
    void decide(const std::string& host, uint16_t port, Answer answer) override { network->decide(host, port, answer); }
    void pause(uint64_t id, bool paused) override { network->proxy.approvals().pause(id, paused); }
    void setMode(PolicyMode mode) override { network->policy.setMode(mode); }
    kj::Promise<ReloadResult> reload(std::map<std::string, std::string> variables) override {
        return network->reload(std::move(variables));
    }
    LiveVerdict explain(const std::string& destination) override { return network->explain(destination); }
    std::vector<GrantInfo> grants() override { return network->policy.listGrants(); }
    void revoke(uint64_t grant) override { network->policy.revoke(grant); }

    BridgeControls& bridge() override { return network->bridge; }

    kj::Promise<std::string> daemonLog(const std::string& name) override {
        if (!std::ranges::contains(plan.config.daemons, name, &DaemonConfig::name))
            throw Error("this sandbox has no such daemon");
        auto call = link.supervisor.daemonLogRequest();
        call.setName(name.c_str());
        return call.send().then([](auto reply) { return toString(reply.getText()).substr(0, maxLogBytes); });
    }

    kj::Promise<void> bootGuest() {
        writeLog(LogLevel::Debug, "the guest answers");
        auto call = link.supervisor.bootRequest();
        describeBoot(call.getSpec(), plan);
        call.getSpec().setMaxSharedInodes(link.machine->maxSharedInodes());
        call.setLog(guestLog.makeSink());
        const auto noteKernel = [this](auto reply) {
            if (reply.getLacksShareMode()) ShareMonitor::noteUnpatchedKernel(sink());
        };
        co_await call.send().then(noteKernel).catch_([this](kj::Exception&& error) {
            if (error.getType() == kj::Exception::Type::DISCONNECTED) kj::throwFatalException(kj::mv(error));
            const auto cause = airlock::describe(error);
            const bool isOfDisk = !plan.config.vm.kernel && cause.contains("/mnt/disk");
            link.fail("the sandbox did not start: " + cause,
                      plan.config.vm.kernel ? "Check vm.kernel, the image and the mounts"
                      : isOfDisk            ? diskAdvice(plan.machine.disk)
                                            : "Check the image and the mounts",
                      {isOfDisk ? Obstacle::Kind::Disk : Obstacle::Kind::None});
        });
        co_await files.start(link.supervisor);
        co_await network->proxy.attach(link.network->peer<rpc::GuestNetwork>());
        network->bridge.attach(link.network->peer<rpc::GuestNetwork>());
        co_await link.syncClock();
    }

    kj::Promise<void> shutDownGuest() {
        co_await link.supervisor.endProcessesRequest().send();
        writeLog(LogLevel::Debug, "the processes have ended");
        fileEvents = nullptr;
        co_await files.finish();
        co_await link.supervisor.shutdownRequest().send().ignoreResult().catch_([this](kj::Exception&& error) {
            if (error.getType() == kj::Exception::Type::DISCONNECTED) kj::throwFatalException(kj::mv(error));
            throw Error(printable(airlock::describe(error).substr(0, 1000)) + ". " + health.hostDiskError());
        });
    }

    using SpawnCall = capnp::Request<rpc::Supervisor::SpawnParams, rpc::Supervisor::SpawnResults>;

    kj::Own<RemoteProcess> spawnAs(ProcessRequest request, bool asRoot) {
        auto environment = plan.environment;
        for (const auto& [name, placeholder] : plan.filters->guestVariables()) environment[name] = placeholder;
        return launch(link.supervisor.spawnRequest(), std::move(request), environment, plan.config.vm.harden, asRoot);
    }

    kj::Own<RemoteProcess> launch(SpawnCall call, ProcessRequest request, std::map<std::string, std::string> beneath,
                                  bool harden, bool asRoot) {
        if (asRoot && plan.image.user.uid != 0) {
            call.getSpec().getUser().setHome(toData(beneath["HOME"] = "/root"));
        } else {
            describeUser(call.getSpec().getUser(), plan);
        }
        std::vector<std::string> environment;
        environment.reserve(beneath.size());
        for (const auto& [name, value] : beneath) environment.push_back(name + "=" + value);
        request.environment.insert(request.environment.begin(), environment.begin(),
                                   environment.end()); // the last wins
        call.getSpec().setHarden(harden);
        return RemoteProcess::start(kj::mv(call), request);
    }

    kj::Own<RemoteProcess> spawnDaemon(const DaemonConfig& daemon) {
        auto environment = plan.imageEnvironment;
        for (const auto& [name, variable] : daemon.env) environment[name] = variable.value;
        auto call = link.supervisor.spawnRequest();
        call.getSpec().setDaemon(daemon.name.c_str());
        const auto directory = expandPath(daemon.cwd, environment.at("HOME"), plan.layout.project);
        return launch(kj::mv(call), {.command = daemon.command, .directory = directory}, environment, daemon.harden,
                      daemon.runsAsRoot);
    }

    void addChore(const char* name, kj::Promise<void> work) { chores.push_back(logFailure(name, kj::mv(work))); }

    static kj::Promise<void> logFailure(const char* name, kj::Promise<void> work) {
        return work.eagerlyEvaluate([name](kj::Exception&& error) {
            if (error.getType() == kj::Exception::Type::DISCONNECTED) return;
            writeLog(LogLevel::Error, std::string(name) + " failed: " + airlock::describe(error).substr(0, 1000));
        });
    }

    kj::Promise<void> reportStats() {
        for (unsigned second = 1;; ++second) {
            const auto before = network->proxy.bytesMoved();
            const auto began = timer.now();
            co_await timer.afterDelay(1 * kj::SECONDS);
            if (!(isWatched && isWatched()) && second % unwatchedSeconds != 0) continue;
            const auto after = network->proxy.bytesMoved();
            const uint64_t milliseconds = (timer.now() - began) / kj::MILLISECONDS;
            auto stats = co_await health.examine(link.supervisor);
            stats.sendRate = (after.first - before.first) * 1000 / milliseconds;
            stats.receiveRate = (after.second - before.second) * 1000 / milliseconds;
            sink().publish(stats);
        }
    }

    kj::Promise<void> keepTidy() {
        for (;;) {
            co_await timer.afterDelay(plan.options.tidyInterval.count() * kj::SECONDS);
            co_await link.supervisor.tidyRequest().send();
        }
    }

    SandboxPlan plan;
    kj::AsyncIoContext& io;
    kj::Timer& timer;
    const Services services;
    std::function<bool()> isWatched;
    /// Declared before the link, so that its destructor checks the files only when the guest can no longer change them.
    ShareMonitor monitor{plan, services.environment, services.events};
    kj::Own<GuardedNetwork> network;
    SyncedFiles files;
    GuestLink link;
    GuestLog guestLog;
    Health health{plan.machine.disk, timer, sink()};
    kj::Own<Daemons> daemons;
    std::optional<SetupSteps> setup;
    std::vector<kj::Promise<void>> chores;
    /// Unlike the chores, these continue during the stop.
    kj::Promise<void> fileEvents = nullptr;
    kj::Promise<void> reports = nullptr;
};

Sandbox::Sandbox(SandboxPlan plan, kj::AsyncIoContext& io, Services services, std::function<bool()> isWatched)
    : running(kj::heap<Running>(std::move(plan), io, services, std::move(isWatched))) {}

Sandbox::~Sandbox() noexcept(false) = default;

kj::Promise<void> Sandbox::boot(kj::Promise<void> mayShare) {
    return running->boot(kj::mv(mayShare));
}

kj::Promise<void> Sandbox::setUp() {
    return running->setUp();
}

kj::Promise<void> Sandbox::whenBroken() {
    return running->whenBroken();
}

Controlled& Sandbox::controls() {
    return *running;
}

Failure Sandbox::failureOf(const kj::Exception& exception) const {
    return running->failureOf(exception);
}

kj::Promise<void> Sandbox::stop(bool afterFailure) {
    return running->stop(afterFailure);
}

void Sandbox::hurry() {
    running->hurry();
}

kj::Promise<void> Sandbox::finishUploads() {
    return running->finishUploads();
}

} // namespace airlock
