#include "app/service/planning_thread.h"

namespace airlock {

PlanningThread::PlanningThread(Work work, Followers& followers) : followers(followers) {
    std::packaged_task task([this, work = std::move(work)](const std::stop_token& stop) {
        RemotePrompter prompter([this](const RemotePrompter::Fill& fill) { return ask(fill); });
        return work(*this, prompter, stop);
    });
    plan = task.get_future();
    auto pair = kj::newPromiseAndCrossThreadFulfiller<void>();
    done = pair.promise.fork();
    fulfiller = kj::mv(pair.fulfiller);
    thread = std::jthread([task = std::move(task), this](const std::stop_token& stop) mutable {
        task(stop);
        fulfiller->fulfill();
    });
}

void PlanningThread::cancel() {
    thread.request_stop();
    questions.cancel("the start was cancelled");
}

void PlanningThread::publish(const Event& event) {
    loop.executeSync([&] { followers.publish(event); });
}

RemotePrompter::Reply PlanningThread::ask(const RemotePrompter::Fill& fill) {
    using Reply = RemotePrompter::Reply;
    return loop.executeSync([&]() -> kj::Promise<Reply> {
        if (thread.get_stop_token().stop_requested()) return Reply{.isCancelled = true};
        return questions.wrap(followers.ask(fill)).catch_([](kj::Exception&&) { return Reply{.isCancelled = true}; });
    });
}

} // namespace airlock
