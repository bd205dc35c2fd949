#include "app/terminal/signals.h"

#include "engine/base/child_process.h"
#include "engine/base/error.h"
#include "engine/base/system.h"

#include <kj/async-unix.h>

#include <csignal>
#include <poll.h>
#include <unistd.h>

namespace airlock {
namespace {

using Observer = kj::UnixEventPort::FdObserver;
constexpr int patienceMilliseconds = 5000;

kj::AutoCloseFd capture(std::initializer_list<int> numbers) {
    sigset_t set;
    sigemptyset(&set);
    for (const int number : numbers) {
        struct sigaction inherited{};
        sigaction(number, nullptr, &inherited);
        if (number != SIGHUP || inherited.sa_handler != SIG_IGN) sigaddset(&set, number); // as under nohup
    }
    return os::watchSignals(set);
}

} // namespace

Signals::Signals()
    : stopping(capture({SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2})), resizing(capture({SIGWINCH})) {
    std::signal(SIGPIPE, SIG_IGN);
    std::signal(SIGCHLD, SIG_DFL); // if it is inherited as ignored, no child can be waited for
}

std::optional<int> Signals::take() {
    return os::takeSignal(stopping);
}

bool Signals::takeResize() {
    return os::takeSignal(resizing).has_value();
}

void Signals::sleep(std::chrono::milliseconds time) const {
    pollfd watched{.fd = stopping, .events = POLLIN};
    if (poll(&watched, 1, static_cast<int>(time.count())) > 0) throw Cancelled();
}

void Signals::requestEnd() {
    if (!endRequested.exchange(true)) kill(getpid(), SIGTERM);
}

kj::Promise<int> nextSignal(Signals& signals, kj::AsyncIoContext& io) {
    Observer observer(io.unixEventPort, signals.descriptor(), Observer::OBSERVE_READ);
    for (;;) {
        if (const auto number = signals.take()) co_return *number;
        co_await observer.whenBecomesReadable();
    }
}

kj::Promise<void> nextResize(Signals& signals, kj::AsyncIoContext& io) {
    Observer observer(io.unixEventPort, signals.resizeDescriptor(), Observer::OBSERVE_READ);
    while (!signals.takeResize()) co_await observer.whenBecomesReadable();
}

SignalWatch::SignalWatch(Signals& signals) {
    auto pipe = Pipe::make();
    alive = kj::mv(pipe.writeEnd);
    over = kj::mv(pipe.readEnd);
    watcher = std::jthread([this, &signals] {
        pollfd watched[]{{.fd = over, .events = POLLIN}, {.fd = signals.descriptor(), .events = POLLIN}};
        if (os::retry([&] { return poll(watched, 2, -1); }) < 0 || watched[0].revents != 0) return;
        source.request_stop();
        if (poll(watched, 1, patienceMilliseconds) == 0) _exit(128 + signals.take().value_or(SIGINT));
    });
}

SignalWatch::~SignalWatch() {
    alive = nullptr;
}

} // namespace airlock
