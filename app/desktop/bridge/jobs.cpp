#include "app/desktop/bridge/jobs.h"

#include "engine/base/error.h"

#include <mutex>

namespace airlock {

Jobs::Jobs(Failure onFailure)
    : usualFailure(std::move(onFailure)), thread([this](const std::stop_token& stop) { work(stop); }) {}

void Jobs::run(Job job, Failure onFailure) {
    const std::scoped_lock lock(mutex);
    queue.emplace_back(std::move(job), onFailure ? std::move(onFailure) : usualFailure);
    added.notify_one();
}

void Jobs::work(const std::stop_token& stop) {
    const auto post = mailbox.poster();
    for (std::unique_lock lock(mutex); added.wait(lock, stop, [this] { return !queue.empty(); }); lock.lock()) {
        auto next = std::move(queue.front());
        queue.pop_front();
        lock.unlock();
        try {
            if (auto result = next.first(stop)) post(std::move(result));
        } catch (const Cancelled&) {
            post([onFailure = std::move(next.second)] { onFailure(""); });
        } catch (...) {
            post([onFailure = std::move(next.second), text = describeCurrentException()] { onFailure(text); });
        }
    }
}

} // namespace airlock
