#include "app/service/service_calls.h"

#include "app/service/life_cycle.h"
#include "engine/control/bridged_process.h"
#include "engine/control/run_wire.h"
#include "schema/bytes.h"

namespace airlock {
namespace {

using Role = HeldProcess::Role;

class ServiceCalls final : public rpc::Service::Server {
public:
    explicit ServiceCalls(LifeCycle& lifeCycle) : lifeCycle(lifeCycle) {}

protected:
    kj::Promise<void> start(StartContext context) override {
        lifeCycle.start(readStartRequest(context.getParams().getRequest()));
        following = lifeCycle.followers.add(context.getParams().getFollower());
        return kj::READY_NOW;
    }

    kj::Promise<void> follow(FollowContext context) override {
        following = lifeCycle.followers.add(context.getParams().getFollower());
        return kj::READY_NOW;
    }

    kj::Promise<void> status(StatusContext context) override {
        writeServiceStatus(lifeCycle.status(), context.getResults());
        return kj::READY_NOW;
    }

    kj::Promise<void> launch(LaunchContext context) override {
        const auto call = context.getParams();
        auto& command = lifeCycle.launch(readProcessRequest(call.getSpec(), call.getOutputs()));
        call.getDetached() ? lifeCycle.detach() : attachTo(command, context, Role::Owner);
        return kj::READY_NOW;
    }

    kj::Promise<void> attach(AttachContext context) override {
        attachTo(lifeCycle.heldProcess(context.getParams().getTerminal()), context,
                 context.getParams().getIsBackground() ? Role::Background : Role::Visitor);
        return kj::READY_NOW;
    }

    kj::Promise<void> openTerminal(OpenTerminalContext context) override {
        const auto call = context.getParams();
        context.getResults().setTerminal(lifeCycle.openTerminal(readProcessRequest(call.getSpec(), call.getOutputs())));
        return kj::READY_NOW;
    }

    kj::Promise<void> closeTerminal(CloseTerminalContext context) override {
        return lifeCycle.closeTerminal(context.getParams().getTerminal());
    }

    kj::Promise<void> detach(DetachContext) override {
        lifeCycle.detach();
        return kj::READY_NOW;
    }

    kj::Promise<void> interrupt(InterruptContext context) override {
        lifeCycle.interrupt(context.getParams().getSignal(), toString(context.getParams().getError()));
        return kj::READY_NOW;
    }

private:
    template <typename Context>
    static void attachTo(HeldProcess& command, Context& context, Role role) {
        const auto call = context.getParams();
        const auto terminal = readProcessRequest(call.getSpec(), call.getOutputs()).terminal;
        auto input = kj::heap<RemoteStream>();
        context.getResults().setInput(input->makeSink());
        context.getResults().setProcess(command.attach(terminal ? std::optional(terminal->size) : std::nullopt,
                                                       kj::mv(input), call.getOutputs(), role));
    }

    LifeCycle& lifeCycle;
    kj::Own<void> following;
};

} // namespace

capnp::Capability::Client makeServiceCalls(LifeCycle& lifeCycle) {
    return kj::heap<ServiceCalls>(lifeCycle);
}

} // namespace airlock
