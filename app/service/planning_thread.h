// Runs the blocking part of a start on its own thread, so that the control socket stays responsive.
#pragma once

#include "app/service/followers.h"
#include "engine/sandbox/plan/plan.h"

#include <future>
#include <thread>

namespace airlock {

/// Construct and use it on the event loop's thread. Destroy it only after it is done.
class PlanningThread final : private EventSink {
public:
    using Work = std::function<SandboxPlan(EventSink&, Prompter&, std::stop_token)>;

    /// What `work` reports and asks goes to `followers`, on the event loop.
    PlanningThread(Work work, Followers& followers);
    ~PlanningThread() noexcept override {}

    kj::Promise<void> whenDone() { return done.addBranch(); }
    void cancel();
    /// Call after whenDone() resolves. Rethrows any exception from the work.
    SandboxPlan take() { return plan.get(); }

private:
    void publish(const Event& event) override;
    RemotePrompter::Reply ask(const RemotePrompter::Fill& fill);

    Followers& followers;
    const kj::Executor& loop = kj::getCurrentThreadExecutor();
    kj::Canceler questions;
    std::future<SandboxPlan> plan;
    kj::ForkedPromise<void> done = nullptr;
    kj::Own<kj::CrossThreadPromiseFulfiller<void>> fulfiller;
    std::jthread thread;
};

} // namespace airlock
