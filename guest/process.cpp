#include "guest/process.h"

#include "guest/filesystem.h"
#include "guest/launch.h"
#include "guest/reaper.h"
#include "guest/session_leader.h"
#include "schema/remote_stream.h"
#include "schema/wakeup.h"

#include <kj/async-unix.h>
#include <kj/debug.h>

#include <fcntl.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

namespace airlock::guest {
namespace {

// A background child may keep an output open forever, so output is read for only this long after the process exits.
// Data that is in the pipe by then is still sent, up to a pipe's maximum capacity.
constexpr kj::Duration outputGrace = 1 * kj::SECONDS;
constexpr size_t maxLateBytes = 1 << 20;

// Any key may be Ctrl+Z in some encoding, so each key starts a series of checks for stopped processes, at this
// interval. A busy program takes a while to stop.
constexpr kj::Duration stopCheckInterval = 500 * kj::MILLISECONDS;
constexpr int stopChecksAfterKey = 8;

kj::AutoCloseFd duplicate(int descriptor) {
    return kj::AutoCloseFd(check(fcntl(descriptor, F_DUPFD_CLOEXEC, 3), "copy a descriptor"));
}

/// The two ends of one of the child's streams.
struct Ends {
    kj::AutoCloseFd ours;
    kj::AutoCloseFd childs;
};

/// The child's user must own its end, or it could not open /dev/stdout.
Ends handOver(Ends ends, rpc::User::Reader user) {
    check(fcntl(ends.ours, F_SETFL, O_NONBLOCK), "set up stdio");
    check(fchown(ends.childs, user.getUid(), -1), "hand stdio to the user");
    return ends;
}

Ends makePipe(bool childReads, rpc::User::Reader user) {
    int ends[2];
    check(pipe2(ends, O_CLOEXEC), "make a pipe");
    return handOver({kj::AutoCloseFd(ends[childReads ? 1 : 0]), kj::AutoCloseFd(ends[childReads ? 0 : 1])}, user);
}

void setSize(int terminal, rpc::TerminalSize::Reader size) {
    const winsize window{.ws_row = size.getRows(), .ws_col = size.getColumns()};
    check(ioctl(terminal, TIOCSWINSZ, &window), "resize the terminal");
}

Ends makeTerminal(rpc::TerminalSize::Reader size, rpc::User::Reader user) {
    auto master = openFile("/dev/pts/ptmx", O_RDWR | O_NOCTTY);
    const int locked = 0;
    check(ioctl(master, TIOCSPTLCK, &locked), "unlock a terminal");
    kj::AutoCloseFd slave(check(ioctl(master, TIOCGPTPEER, O_RDWR | O_NOCTTY | O_CLOEXEC), "open a terminal"));
    setSize(master, size);
    termios modes{};
    check(tcgetattr(slave, &modes), "read the terminal's modes");
    modes.c_iflag |= IUTF8;
    check(tcsetattr(slave, TCSANOW, &modes), "set the terminal's modes");
    return handOver({kj::mv(master), kj::mv(slave)}, user);
}

class Process final : public rpc::Process::Server, private kj::TaskSet::ErrorHandler {
public:
    Process(rpc::ProcessSpec::Reader spec, rpc::Outputs::Reader outputs, kj::Own<RemoteStream> input,
            kj::AsyncIoContext& io, Reaper& reaper)
        : io(io), isDaemon(spec.hasDaemon()) {
        const auto user = spec.getUser();
        const bool interactive = spec.hasTerminal();
        auto in = interactive ? makeTerminal(spec.getTerminal().getSize(), user) : makePipe(true, user);
        auto out = interactive && !outputs.hasStandardOutput() ? Ends{} : makePipe(false, user);
        auto err = interactive && !outputs.hasStandardError() ? Ends{} : makePipe(false, user);
        const auto orTerminal = [&](Ends& ends) { return (ends.childs == nullptr ? in : ends).childs.get(); };

        pid = forkWithSignalsBlocked();
        if (pid == 0) launch(spec, {in.childs, orTerminal(out), orTerminal(err)});

        // The terminal stays open here until the exit, so that its output does not end when the
        // process merely closes its stdio.
        if (!interactive) in.childs = nullptr;
        exit = reaper.whenExited(pid)
                   .then([this, held = kj::mv(in.childs)](int code) mutable {
                       held = nullptr;
                       running = false;
                       return code;
                   })
                   .fork();
        graceOver = exit.addBranch()
                        .then([&io](int) { return io.provider->getTimer().afterDelay(outputGrace); })
                        .then([this] { late = true; })
                        .fork();

        if (interactive) {
            terminal = duplicate(in.ours);
            relays.add(relayOutput(duplicate(in.ours), outputs.getTerminal()));
            relays.add(continueAfterKeys());
        }
        if (out.ours != nullptr) relays.add(relayOutput(kj::mv(out.ours), outputs.getStandardOutput()));
        if (err.ours != nullptr) relays.add(relayOutput(kj::mv(err.ours), outputs.getStandardError()));
        relays.add(relayInput(kj::mv(input), kj::mv(in.ours)));
    }

    ~Process() { send(SIGHUP); }

protected:
    kj::Promise<void> wait(WaitContext context) override { context.getResults().setCode(co_await exit.addBranch()); }

    kj::Promise<void> signal(SignalContext context) override {
        send(context.getParams().getNumber());
        return kj::READY_NOW;
    }

    kj::Promise<void> resize(ResizeContext context) override {
        if (terminal != nullptr) setSize(terminal, context.getParams().getSize());
        return kj::READY_NOW;
    }

    kj::Promise<void> hasForegroundJob(HasForegroundJobContext context) override {
        context.getResults().setHasJob(running && terminal != nullptr && !isCommandInForeground(pid, terminal));
        return kj::READY_NOW;
    }

private:
    void send(int number) const {
        if (!running) return;
        if (!isDaemon) return signalCommand(pid, number);
        // Just after the fork there is no group yet.
        if (kill(-pid, number) != 0) kill(pid, number);
    }

    /// Checks only after key presses, so that an idle sandbox does no work, and a test suite can stop its own children.
    kj::Promise<void> continueAfterKeys() {
        for (;;) {
            while (stopChecksLeft == 0) co_await typed.wait();
            --stopChecksLeft;
            co_await io.provider->getTimer().afterDelay(stopCheckInterval);
            if (running) continueStoppedProcesses(pid);
        }
    }

    // A coroutine keeps its parameters until its promise is dropped; the task set does that as soon
    // as it ends, which is what closes the pipes.
    kj::Promise<void> relayInput(kj::Own<RemoteStream> input, kj::AutoCloseFd descriptor) {
        auto pipe = io.lowLevelProvider->wrapOutputFd(descriptor.get());
        if (terminal == nullptr) co_return void(co_await input->pumpTo(*pipe));
        auto buffer = kj::heapArray<kj::byte>(4096);
        while (const size_t count = co_await input->tryRead(buffer.begin(), 1, buffer.size())) {
            co_await pipe->write(buffer.begin(), count);
            stopChecksLeft = stopChecksAfterKey;
            typed.notify();
        }
    }

    kj::Promise<void> relayOutput(kj::AutoCloseFd descriptor, rpc::ByteSink::Client sink) {
        RemoteStream output;
        output.sendTo(kj::mv(sink));
        co_await copyOutput(descriptor, output).exclusiveJoin(output.whenReaderGone());
    }

    kj::Promise<void> copyOutput(int descriptor, RemoteStream& output) {
        kj::UnixEventPort::FdObserver observer(io.unixEventPort, descriptor,
                                               kj::UnixEventPort::FdObserver::OBSERVE_READ);
        auto buffer = kj::heapArray<kj::byte>(65536);
        for (size_t lateBytes = 0; lateBytes < maxLateBytes;) {
            const ssize_t count = read(descriptor, buffer.begin(), buffer.size());
            if (count > 0) {
                if (late) lateBytes += count;
                co_await output.write(buffer.begin(), count);
            } else if (count < 0 && errno == EAGAIN && !late) {
                co_await observer.whenBecomesReadable().exclusiveJoin(graceOver.addBranch());
            } else {
                break;
            }
        }
        output.shutdownWrite();
    }

    /// Either side may close a stream early, as `yes | head` does.
    void taskFailed(kj::Exception&& error) override { KJ_LOG(INFO, "a stream closed", error.getDescription()); }

    kj::AsyncIoContext& io;
    const bool isDaemon;
    /// The PID of the daemon, or of the command's session leader.
    pid_t pid = -1;
    int stopChecksLeft = 0;
    Wakeup typed;
    bool running = true;
    bool late = false;
    kj::AutoCloseFd terminal;
    kj::ForkedPromise<int> exit = nullptr;
    kj::ForkedPromise<void> graceOver = nullptr;
    kj::TaskSet relays{*this};
};

} // namespace

Spawned spawnProcess(rpc::ProcessSpec::Reader spec, rpc::Outputs::Reader outputs, kj::AsyncIoContext& io,
                     Reaper& reaper) {
    auto input = kj::heap<RemoteStream>();
    auto sink = input->makeSink();
    return {kj::heap<Process>(spec, outputs, kj::mv(input), io, reaper), kj::mv(sink)};
}

} // namespace airlock::guest
