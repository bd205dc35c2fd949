// Runs the half of a start that blocks on a thread of its own, so that the control socket is served meanwhile.
#pragma once

#include "app/service/followers.h"
#include "engine/sandbox/plan/plan.h"

#include <future>
#include <thread>

namespace airlock {

/// Made and used on the event loop's thread. It may go only once it is done.
class PlanningThread final : private EventSink {
public:
    using Work = std::function<SandboxPlan(EventSink&, Prompter&, std::stop_token)>;

    /// What `work` reports and asks goes to `followers`, on the event loop.
    PlanningThread(Work work, Followers& followers);
    ~PlanningThread() noexcept override {}

    kj::Promise<void> whenDone() { return done.addBranch(); }
    void cancel();
    /// Once it is done. Throws what the work threw.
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
