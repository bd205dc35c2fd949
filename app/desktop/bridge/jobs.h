// Work that may block, such as reading a config or opening the vault. It runs in order, on a thread of its own.
#pragma once

#include "app/desktop/bridge/mailbox.h"

#include <condition_variable>
#include <deque>
#include <string>
#include <thread>

namespace airlock {

class Jobs {
public:
    /// A job returns a function, which runs on the GUI thread.
    using Result = std::function<void()>;
    using Job = std::function<Result(std::stop_token)>;
    using Failure = std::function<void(const std::string&)>;

    /// If a job throws, `onFailure` gets the message on the GUI thread, unless the job has its own handler.
    explicit Jobs(Failure onFailure);

    void run(Job job, Failure onFailure = {});

private:
    void work(const std::stop_token& stop);

    Failure usualFailure;
    Mailbox mailbox;
    std::mutex mutex;
    std::condition_variable_any added;
    std::deque<std::pair<Job, Failure>> queue;
    std::jthread thread;
};

} // namespace airlock
