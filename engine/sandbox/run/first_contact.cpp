#include "engine/sandbox/run/first_contact.h"

#include "engine/base/text.h"
#include "engine/events/events.h"
#include "engine/sandbox/plan/acceleration.h"
#include "engine/sandbox/plan/plan.h"
#include "engine/sandbox/run/guest_link.h"
#include "engine/sandbox/run/vm_output.h"

namespace airlock {
namespace {

/// With KVM the built-in kernel answers within a few seconds, even in a nested VM.
constexpr int maxAcceleratedBootSeconds = 30;

} // namespace

kj::Promise<void> makeFirstContact(GuestLink& link, SandboxPlan& plan, kj::AsyncIoContext& io, Services services) {
    const bool isBuiltIn = !plan.config.vm.kernel && !plan.config.vm.initramfs;
    const auto failure =
        co_await link.awaitGuest(plan.machine.accelerated && isBuiltIn ? maxAcceleratedBootSeconds : maxBootSeconds);
    if (!failure) co_return;

    const std::string fix = isBuiltIn ? "Start it again" : "Check vm.kernel and vm.initramfs";
    if (!plan.machine.accelerated || !services.backend.canEmulate() || link.machine->wasKilled())
        link.fail(*failure, fix);
    if (const auto obstacle = whyNotEmulated(plan.config, services.backend))
        link.fail("with KVM, " + *failure, isBuiltIn ? *obstacle : fix);

    const auto output = link.machine->lastOutput();
    const auto complaint = kvmErrorIn(output);
    const auto cause = printable(*failure + (complaint.empty() ? "" : "; " + complaint));
    const auto notice = "With KVM, " + cause + ". Trying again with emulation, which is slower and a weaker boundary.";
    writeLog(LogLevel::Warn, notice);
    logVmOutput(output);
    services.events.publish(NoticeEvent{NoticeEvent::Level::Warning, notice});

    plan.machine.accelerated = false;
    link.replaceMachine([&] { return services.backend.start(plan.machine, io); });
    if (const auto again = co_await link.awaitGuest(maxBootSeconds)) link.fail(*again, fix);

    // Only now is it clear that KVM was the cause. With a custom kernel it still is not.
    if (isBuiltIn && KvmFailureRecord(services.environment, services.backend).write(cause)) {
        services.events.publish(NoticeEvent{.text = "Sandboxes are emulated until this host reboots. To try KVM again "
                                                    "before that, run `airlock doctor --boot`."});
    }
}

} // namespace airlock
