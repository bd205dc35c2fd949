#include "guest/reaper.h"

#include <kj/async-unix.h>
#include <kj/debug.h>

#include <cerrno>
#include <sys/wait.h>

namespace airlock::guest {

Reaper::Reaper(kj::UnixEventPort& port)
    : task(run(port).eagerlyEvaluate([](kj::Exception&& fault) { KJ_LOG(ERROR, "the reaper stopped", fault); })) {}

kj::Promise<int> Reaper::whenExited(pid_t pid) {
    auto pair = kj::newPromiseAndFulfiller<int>();
    exits.insert_or_assign(pid, kj::mv(pair.fulfiller));
    return kj::mv(pair.promise);
}

kj::Promise<void> Reaper::whenAlone() {
    auto pair = kj::newPromiseAndFulfiller<void>();
    waitingForAll.push_back(kj::mv(pair.fulfiller));
    reap();
    return kj::mv(pair.promise);
}

kj::Promise<void> Reaper::run(kj::UnixEventPort& port) {
    for (;;) {
        co_await port.onSignal(SIGCHLD);
        reap();
    }
}

void Reaper::reap() {
    int status = 0;
    pid_t pid = 0;
    while ((pid = waitpid(-1, &status, WNOHANG | __WALL)) > 0) {
        if (auto exit = exits.extract(pid)) {
            exit.mapped()->fulfill(WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status));
        }
    }
    if (pid < 0 && errno == ECHILD) {
        for (auto& waiter : waitingForAll) waiter->fulfill();
        waitingForAll.clear();
    }
}

} // namespace airlock::guest
