#include "app/cli/signals.h"

#include "engine/host/child_process.h"
#include "engine/host/error.h"

#include <csignal>
#include <poll.h>
#include <sys/signalfd.h>
#include <unistd.h>

namespace airlock {
namespace {

constexpr int patienceMilliseconds = 5000;

kj::AutoCloseFd capture(std::initializer_list<int> numbers) {
    sigset_t set;
    sigemptyset(&set);
    for (const int number : numbers) {
        struct sigaction inherited{};
        sigaction(number, nullptr, &inherited);
        if (number != SIGHUP || inherited.sa_handler != SIG_IGN) sigaddset(&set, number); // as under nohup
    }
    pthread_sigmask(SIG_BLOCK, &set, nullptr);
    kj::AutoCloseFd descriptor(signalfd(-1, &set, SFD_CLOEXEC | SFD_NONBLOCK));
    if (descriptor.get() < 0) throwSystemError("cannot watch for signals");
    return descriptor;
}

std::optional<int> takeFrom(int descriptor) {
    signalfd_siginfo info{};
    if (read(descriptor, &info, sizeof info) <= 0) return std::nullopt;
    return info.ssi_signo;
}

} // namespace

Signals::Signals()
    : stopping(capture({SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2})), resizing(capture({SIGWINCH})) {
    std::signal(SIGPIPE, SIG_IGN);
    std::signal(SIGCHLD, SIG_DFL); // if it is inherited as ignored, no child can be waited for
}

std::optional<int> Signals::take() {
    return takeFrom(stopping);
}

bool Signals::takeResize() {
    return takeFrom(resizing).has_value();
}

SignalWatch::SignalWatch(Signals& signals) {
    auto pipe = Pipe::make();
    alive = kj::mv(pipe.writeEnd);
    over = kj::mv(pipe.readEnd);
    watcher = std::jthread([this, &signals] {
        pollfd watched[]{{.fd = over, .events = POLLIN}, {.fd = signals.descriptor(), .events = POLLIN}};
        if (TEMP_FAILURE_RETRY(poll(watched, 2, -1)) < 0 || watched[0].revents != 0) return;
        source.request_stop();
        if (poll(watched, 1, patienceMilliseconds) == 0) _exit(128 + signals.take().value_or(SIGINT));
    });
}

SignalWatch::~SignalWatch() {
    alive = nullptr;
}

} // namespace airlock
