#include "engine/sandbox/guest_link.h"

#include "engine/host/error.h"
#include "engine/host/text.h"
#include "engine/project/log.h"
#include "engine/sandbox/boot_spec.h"
#include "engine/sandbox/phrases.h"

namespace airlock {
namespace {

/// Generous: an emulated VM on a busy host is slow, not dead.
constexpr int maxSilentSeconds = 60;
constexpr kj::Duration heartbeatInterval = 2 * kj::SECONDS;
/// For the cause of a lost channel to show.
constexpr kj::Duration settleTime = 1 * kj::SECONDS;
constexpr size_t consoleLinesShown = 20;
constexpr size_t maxFaultBytes = 4096;

std::string lastLines(std::string text) {
    std::erase(text, '\r');
    while (text.ends_with('\n')) text.pop_back();
    size_t lines = 0;
    for (size_t index = text.size(); index-- > 0;) {
        if (text[index] == '\n' && ++lines == consoleLinesShown) return text.substr(index + 1);
    }
    return text;
}

} // namespace

GuestLink::GuestLink(kj::Own<Machine> started, kj::Timer& timer)
    : machine(kj::mv(started)), control(machine->controlStream()), network(machine->networkStream()),
      supervisor(control.peer<rpc::Supervisor>()), timer(timer), broken(watch().fork()) {}

kj::Promise<void> GuestLink::sendTime() {
    auto call = supervisor.setClockRequest();
    call.setUnixNanos(unixNanos());
    return call.send().ignoreResult();
}

void GuestLink::startHeartbeat() {
    heartbeat = keepTime().eagerlyEvaluate([this](kj::Exception&& fault) { silence.fulfiller->reject(kj::mv(fault)); });
}

kj::Promise<void> GuestLink::keepTime() {
    for (;;) {
        co_await timer.afterDelay(heartbeatInterval);
        co_await within(maxSilentSeconds, sendTime(), "the VM did not answer");
    }
}

kj::Promise<void> GuestLink::within(int seconds, kj::Promise<void> call, const char* failure) {
    return call
        .catch_([](kj::Exception&& fault) -> kj::Promise<void> {
            if (fault.getType() == kj::Exception::Type::DISCONNECTED) return kj::NEVER_DONE;
            return kj::mv(fault);
        })
        .exclusiveJoin(whenBroken())
        .exclusiveJoin(giveUpAfter(seconds, failure));
}

/// Counts second by second, so that time for which this process was suspended does not count.
kj::Promise<void> GuestLink::giveUpAfter(int seconds, const char* failure) {
    for (int second = 0; second < seconds; ++second) co_await timer.afterDelay(1 * kj::SECONDS);
    fail(std::string(failure) + " within " + std::to_string(seconds) + " seconds");
}

kj::Promise<void> GuestLink::watch() {
    auto lost =
        control.whenDisconnected()
            .exclusiveJoin(network.whenDisconnected())
            .then([this](const std::string& breach) -> kj::Promise<std::string> {
                if (!breach.empty()) return "the guest broke the protocol: " + breach;
                return timer.afterDelay(settleTime).then([] { return std::string("the guest closed its channel"); });
            });
    return machine->whenStopped()
        .exclusiveJoin(kj::mv(lost))
        .then([this](const std::string& cause) { fail("the VM stopped unexpectedly: " + cause); })
        .exclusiveJoin(kj::mv(silence.promise));
}

void GuestLink::fail(const std::string& what, const std::string& remedy) {
    const auto cause = what.substr(0, maxFaultBytes);
    writeLog(LogLevel::Error, cause);
    const auto output = lastLines(machine->lastOutput());
    throw Error(printable(cause) + ". " + remedy + "; if this repeats, see `airlock doctor` and .airlock/airlock.log." +
                (output.empty() ? "" : lastOutputHeading + printableLines(output)));
}

} // namespace airlock
