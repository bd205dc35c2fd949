#include "engine/sandbox/run/guest_link.h"

#include "engine/base/error.h"
#include "engine/base/log.h"
#include "engine/base/text.h"
#include "engine/sandbox/plan/boot_spec.h"
#include "engine/sandbox/run/vm_output.h"

namespace airlock {
namespace {

/// Generous: an emulated VM on a busy host is slow, not dead.
constexpr int maxSilentSeconds = 60;
/// The guest sets its clock ahead by this much.
constexpr std::chrono::milliseconds quickRoundTrip{5};
constexpr int maxClockAttempts = 5;
constexpr kj::Duration heartbeatInterval = 2 * kj::SECONDS;
/// How long to wait for the cause of a lost channel to become known.
constexpr kj::Duration causePatience = 1 * kj::SECONDS;
constexpr size_t maxErrorBytes = 4096;

/// A disconnect does not say why it happened, so this never resolves after one. whenLost() reports the cause.
kj::Promise<void> unlessDisconnected(kj::Promise<void> call) {
    return call.catch_([](kj::Exception&& error) -> kj::Promise<void> {
        if (error.getType() == kj::Exception::Type::DISCONNECTED) return kj::NEVER_DONE;
        return kj::mv(error);
    });
}

} // namespace

GuestLink::GuestLink(kj::Own<Machine> started, kj::Timer& timer) : timer(timer) {
    connect(kj::mv(started));
}

void GuestLink::connect(kj::Own<Machine> started) {
    machine = kj::mv(started);
    control = kj::heap<Channel>(machine->controlStream());
    network = kj::heap<Channel>(machine->networkStream());
    supervisor = control->peer<rpc::Supervisor>();
}

void GuestLink::replaceMachine(kj::FunctionParam<kj::Own<Machine>()> start) {
    supervisor = nullptr;
    network = nullptr;
    control = nullptr;
    machine = nullptr;
    connect(start());
}

kj::Promise<std::optional<std::string>> GuestLink::awaitGuest(int seconds) {
    auto failure = co_await unlessDisconnected(supervisor.whenResolved())
                       .then([] { return std::string(); })
                       .exclusiveJoin(whenLost())
                       .exclusiveJoin(whenOverdue(seconds, "the VM did not boot"));
    if (!failure.empty()) co_return failure.substr(0, maxErrorBytes);
    watcher = supervise(whenLost().then([this](const std::string& what) { fail(what); }));
    co_return std::nullopt;
}

kj::Promise<void> GuestLink::supervise(kj::Promise<void> task) {
    return task.eagerlyEvaluate([this](kj::Exception&& error) { breakage.fulfiller->reject(kj::mv(error)); });
}

kj::Promise<void> GuestLink::sendTime() {
    auto call = supervisor.setClockRequest();
    call.setUnixNanos(unixNanos());
    return call.send().ignoreResult();
}

kj::Promise<void> GuestLink::syncClock() {
    for (int attempt = 0; attempt < maxClockAttempts; ++attempt) {
        const auto sent = std::chrono::steady_clock::now();
        co_await sendTime();
        if (std::chrono::steady_clock::now() - sent < quickRoundTrip) co_return;
    }
}

void GuestLink::startHeartbeat() {
    heartbeat = supervise(keepTime());
}

kj::Promise<void> GuestLink::keepTime() {
    for (;;) {
        co_await timer.afterDelay(heartbeatInterval);
        co_await within(maxSilentSeconds, sendTime(), "the VM did not answer");
    }
}

kj::Promise<void> GuestLink::within(int seconds, kj::Promise<void> call, const char* failure) {
    return unlessDisconnected(kj::mv(call))
        .exclusiveJoin(whenBroken())
        .exclusiveJoin(whenOverdue(seconds, failure).then([this](const std::string& what) { fail(what); }));
}

/// Counts second by second, so that time for which this process was suspended does not count.
kj::Promise<std::string> GuestLink::whenOverdue(int seconds, const char* failure) {
    for (int second = 0; second < seconds; ++second) co_await timer.afterDelay(1 * kj::SECONDS);
    co_return std::string(failure) + " within " + std::to_string(seconds) + " seconds";
}

kj::Promise<std::string> GuestLink::whenLost() {
    auto lost =
        control->whenDisconnected()
            .exclusiveJoin(network->whenDisconnected())
            .then([this](const std::string& breach) -> kj::Promise<std::string> {
                if (!breach.empty()) return "the guest broke the protocol: " + breach;
                return timer.afterDelay(causePatience).then([] { return std::string("the guest closed its channel"); });
            });
    return machine->whenStopped().exclusiveJoin(kj::mv(lost)).then([](const std::string& cause) {
        return "the VM stopped unexpectedly: " + cause;
    });
}

void GuestLink::fail(const std::string& what, const std::string& fix, Obstacle obstacle) {
    const auto cause = what.substr(0, maxErrorBytes);
    writeLog(LogLevel::Error, cause);
    logVmOutput(machine->lastOutput());
    failures.push_back({.kind = Failure::Kind::Vm,
                        .message = printable(cause) + ". " + fix,
                        .console = printableLines(excerptOf(machine->lastOutput())),
                        .obstacle = std::move(obstacle)});
    throw Error(failures.back().text());
}

} // namespace airlock
