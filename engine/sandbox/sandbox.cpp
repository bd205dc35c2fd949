#include "engine/sandbox/sandbox.h"

#include "engine/events/events.h"
#include "engine/host/text.h"
#include "engine/proxy/tls/authority.h"
#include "engine/sandbox/control_server.h"
#include "engine/sandbox/disk.h"
#include "engine/sandbox/guarded_network.h"
#include "engine/sandbox/guest_log.h"
#include "engine/sandbox/plan.h"
#include "schema/bytes.h"
#include "schema/channel.h"

#include <kj/debug.h>

namespace airlock {
namespace {

// How long the guest may take. They are generous: an emulated VM on a busy host is slow, not dead.
constexpr int maxBootSeconds = 120;
constexpr int maxSilentSeconds = 60;
constexpr int maxSilentSecondsAtStop = 10;
constexpr int maxShutdownSeconds = 120;

constexpr kj::Duration maxUploadTime = 120 * kj::SECONDS;
constexpr kj::Duration heartbeatInterval = 2 * kj::SECONDS;
/// For the cause of a lost channel to show, and for `airlock exec` clients to get their exit codes.
constexpr kj::Duration settleTime = 1 * kj::SECONDS;
constexpr size_t consoleLinesShown = 20;

int64_t unixNanos() {
    return std::chrono::nanoseconds(std::chrono::system_clock::now().time_since_epoch()).count();
}

std::string lastLines(std::string text) {
    std::erase(text, '\r');
    while (text.ends_with('\n')) text.pop_back();
    size_t lines = 0;
    for (size_t index = text.size(); index-- > 0;) {
        if (text[index] == '\n' && ++lines == consoleLinesShown) return text.substr(index + 1);
    }
    return text;
}

void describeUser(rpc::User::Builder user, const SandboxPlan& plan) {
    user.setUid(plan.image.user.uid);
    user.setGid(plan.image.user.gid);
    user.setGroups(kj::arrayPtr(plan.image.user.groups.data(), plan.image.user.groups.size()));
    user.setHome(toData(plan.environment.at("HOME")));
}

void describeMount(rpc::Mount::Builder mount, const PlacedShare& placed) {
    mount.setTag(placed.share.tag.c_str());
    if (!is_directory(placed.share.source)) mount.setFile(sharedFileName);
    mount.setTarget(toData(placed.target.native()));
    mount.setReadOnly(placed.share.readOnly);
    fill(mount.initHidden(placed.share.hidden.size()), {placed.share.hidden.begin(), placed.share.hidden.end()});
}

void describeBoot(rpc::BootSpec::Builder spec, const SandboxPlan& plan) {
    spec.setVersion(rpc::PROTOCOL_VERSION);
    spec.setUnixNanos(unixNanos());
    spec.setLogLevel(static_cast<rpc::LogLevel>(plan.logLevel));
    spec.setHostname("airlock");
    spec.setImageId(baseOf(plan.image).c_str());
    auto layers = spec.initLayers(plan.image.layers.size());
    for (unsigned index = 0; index < layers.size(); ++index) layers.set(index, plan.image.layers[index].c_str());
    auto mounts = spec.initMounts(plan.shares.size());
    for (unsigned index = 0; index < mounts.size(); ++index) describeMount(mounts[index], plan.shares[index]);
    describeUser(spec.getUser(), plan);
    spec.setNestedKvm(plan.machine.nested);
    spec.setCaCertificate(plan.authority->certificatePem().c_str());
}

} // namespace

class Sandbox::Running {
public:
    Running(SandboxPlan planned, kj::AsyncIoContext& io, Services services)
        : plan(std::move(planned)), timer(io.provider->getTimer()), events(services.events),
          proxy(kj::heap<GuardedNetwork>(plan, io, services)), machine(services.backend.start(plan.machine, io)),
          control(machine->controlStream()), network(machine->networkStream()),
          supervisor(control.peer<rpc::Supervisor>()),
          server(plan.project, io, [this](ProcessRequest request) { return spawn(std::move(request)); }),
          broken(watch().fork()) {}

    /// The proxy is made first, so that a port in use fails before any VM starts. It must also go
    /// first, while the channel that it serves is still there.
    ~Running() noexcept(false) { proxy = nullptr; }

    kj::Promise<void> boot() {
        events.publish(StepEvent{"Booting"});
        co_await within(maxBootSeconds, bootGuest(), "the VM did not boot");
        writeLog(LogLevel::Info, "the sandbox is up, on " + plan.image.name);
        serving = server.serve().eagerlyEvaluate(
            [](kj::Exception&& fault) { writeLog(LogLevel::Error, "the control socket failed: " + describe(fault)); });
        heartbeat =
            keepTime().eagerlyEvaluate([this](kj::Exception&& fault) { silence.fulfiller->reject(kj::mv(fault)); });
    }

    kj::Own<RemoteProcess> spawn(ProcessRequest request) {
        std::vector<std::string> environment;
        environment.reserve(plan.environment.size() + request.environment.size());
        for (const auto& [name, value] : plan.environment) environment.push_back(name + "=" + value);
        request.environment.insert(request.environment.begin(), environment.begin(),
                                   environment.end()); // the last wins
        auto call = supervisor.spawnRequest();
        describeUser(call.getSpec().getUser(), plan);
        call.getSpec().setHarden(plan.config.vm.harden);
        return RemoteProcess::start(kj::mv(call), request);
    }

    GuardedNetwork& guardedNetwork() { return *proxy; }

    kj::Promise<void> whenBroken() { return broken.addBranch(); }

    kj::Promise<void> stop() {
        serving = nullptr;
        heartbeat = nullptr;
        // Writing the disk out may rightly take long; a guest that is not even there need not be waited for.
        co_await within(maxSilentSecondsAtStop, sendTime(), "the VM did not answer the request to stop");
        co_await within(maxShutdownSeconds, supervisor.shutdownRequest().send().ignoreResult(),
                        "the VM did not write its disk out");
        co_await server.whenIdle().exclusiveJoin(timer.afterDelay(settleTime));
        writeLog(LogLevel::Info, "the sandbox has stopped");
    }

    kj::Promise<void> finishUploads() { return proxy->drain().exclusiveJoin(timer.afterDelay(maxUploadTime)); }

private:
    kj::Promise<void> bootGuest() {
        // The time in the spec would be as old as the boot is long, so wait for the guest first.
        co_await supervisor.whenResolved();
        writeLog(LogLevel::Debug, "the guest answers");
        auto call = supervisor.bootRequest();
        describeBoot(call.getSpec(), plan);
        call.getSpec().setMaxSharedInodes(machine->maxSharedInodes());
        call.setLog(guestLog.makeSink());
        co_await call.send().ignoreResult().catch_([this](kj::Exception&& fault) {
            if (fault.getType() == kj::Exception::Type::DISCONNECTED) kj::throwFatalException(kj::mv(fault));
            fail("the sandbox did not start: " + describe(fault), "Check the image and the mounts");
        });
        co_await proxy->attach(network.peer<rpc::GuestNetwork>());
    }

    kj::Promise<void> sendTime() {
        auto call = supervisor.setClockRequest();
        call.setUnixNanos(unixNanos());
        return call.send().ignoreResult();
    }

    kj::Promise<void> keepTime() {
        for (;;) {
            co_await timer.afterDelay(heartbeatInterval);
            co_await within(maxSilentSeconds, sendTime(), "the VM did not answer");
        }
    }

    /// Runs a call to the guest. A lost channel is reported by its cause.
    kj::Promise<void> within(int seconds, kj::Promise<void> call, const char* failure) {
        return call
            .catch_([](kj::Exception&& fault) -> kj::Promise<void> {
                if (fault.getType() == kj::Exception::Type::DISCONNECTED) return kj::NEVER_DONE;
                return kj::mv(fault);
            })
            .exclusiveJoin(whenBroken())
            .exclusiveJoin(giveUpAfter(seconds, failure));
    }

    /// Counts second by second, so that time for which this process was suspended does not count.
    kj::Promise<void> giveUpAfter(int seconds, const char* failure) {
        for (int second = 0; second < seconds; ++second) co_await timer.afterDelay(1 * kj::SECONDS);
        fail(std::string(failure) + " within " + std::to_string(seconds) + " seconds");
    }

    kj::Promise<void> watch() {
        auto lost = control.whenDisconnected()
                        .exclusiveJoin(network.whenDisconnected())
                        .then([this] { return timer.afterDelay(settleTime); })
                        .then([] { return std::string("the guest closed its channel"); });
        return machine->whenStopped()
            .exclusiveJoin(kj::mv(lost))
            .then([this](const std::string& cause) { fail("the VM stopped unexpectedly: " + cause); })
            .exclusiveJoin(kj::mv(silence.promise));
    }

    [[noreturn]] void fail(const std::string& what, const std::string& remedy = "Start it again") {
        writeLog(LogLevel::Error, what);
        const auto output = lastLines(machine->lastOutput());
        throw Error(printable(what) + ". " + remedy +
                    "; if this repeats, see `airlock doctor` and .airlock/airlock.log." +
                    (output.empty() ? "" : " The VM's last output:\n" + printableLines(output)));
    }

    SandboxPlan plan;
    kj::Timer& timer;
    EventSink& events;
    kj::Own<GuardedNetwork> proxy;
    kj::Own<Machine> machine;
    Channel control;
    Channel network;
    rpc::Supervisor::Client supervisor;
    GuestLog guestLog;
    ControlServer server;
    kj::PromiseFulfillerPair<void> silence = kj::newPromiseAndFulfiller<void>();
    kj::ForkedPromise<void> broken;
    kj::Promise<void> serving = nullptr;
    kj::Promise<void> heartbeat = nullptr;
};

Sandbox::Sandbox(SandboxPlan plan, kj::AsyncIoContext& io, Services services)
    : running(kj::heap<Running>(std::move(plan), io, services)) {}

Sandbox::~Sandbox() noexcept(false) = default;

kj::Promise<void> Sandbox::boot() {
    return running->boot();
}

kj::Own<RemoteProcess> Sandbox::spawn(ProcessRequest request) {
    return running->spawn(std::move(request));
}

void Sandbox::replaceNetwork(Config config, const VariableLookup& lookup) {
    running->guardedNetwork().replace(std::move(config), lookup);
}

kj::Promise<void> Sandbox::whenBroken() {
    return running->whenBroken();
}

kj::Promise<void> Sandbox::stop() {
    return running->stop();
}

kj::Promise<void> Sandbox::finishUploads() {
    return running->finishUploads();
}

} // namespace airlock
