#include "app/cli/attachment.h"

#include "app/terminal/signals.h"
#include "app/terminal/stdio_streams.h"
#include "app/terminal/terminal.h"
#include "app/terminal/terminal_identity.h"
#include "app/terminal/terminal_modes.h"
#include "engine/base/system.h"
#include "engine/host/environment.h"

#include <unistd.h>
#include <utility>

namespace airlock {
namespace {

/// How long a process has after HUP or TERM, and how long the guest has to take any signal.
constexpr kj::Duration signalGrace = 5 * kj::SECONDS;
constexpr kj::Duration killGrace = 1 * kj::SECONDS;
/// How long the terminal has to take the guest's last output when the run is cut short.
constexpr int drainMilliseconds = 500;

bool isTerminal(int descriptor) {
    return isatty(descriptor) != 0;
}

TerminalSize currentSize() {
    const auto size = terminalSize(STDIN_FILENO);
    return {size.rows, size.columns};
}

class Attachment final : private kj::TaskSet::ErrorHandler {
public:
    Attachment(RemoteProcess& process, kj::AsyncIoContext& io, Signals& signals)
        : process(process), io(io), signals(signals) {
        if (process.terminal.get() == nullptr) return;
        typedAhead = takeTypedLines();
        mode.emplace(isTerminal(STDOUT_FILENO) ? TerminalMode::Kind::Raw : TerminalMode::Kind::RawInput);
        screen.emplace(isTerminal(STDOUT_FILENO)   ? STDOUT_FILENO
                       : isTerminal(STDERR_FILENO) ? STDERR_FILENO
                                                   : STDIN_FILENO,
                       io);
        background.add(forwardResizes());
    }

    ~Attachment() noexcept(false) {
        if (screen) screen->finishNow(modes.undo(), drainMilliseconds);
    }

    kj::Promise<int> run() {
        background.add(forwardInput(kj::mv(process.input)));
        const int code = co_await whenDone().exclusiveJoin(forwardSignals());
        if (givenUp) {
            auto killed = process.signal(SIGKILL).catch_([](kj::Exception&&) {});
            co_await killed.exclusiveJoin(io.provider->getTimer().afterDelay(killGrace));
        }
        co_return code;
    }

private:
    kj::Promise<int> whenDone() {
        auto code = process.wait().eagerlyEvaluate(nullptr);
        kj::Vector<kj::Promise<void>> outputs;
        if (screen) outputs.add(copy(kj::mv(process.terminal), *screen, &modes));
        if (process.standardOutput.get() != nullptr) outputs.add(copyTo(STDOUT_FILENO, kj::mv(process.standardOutput)));
        if (process.standardError.get() != nullptr) outputs.add(copyTo(STDERR_FILENO, kj::mv(process.standardError)));
        co_await kj::joinPromisesFailFast(outputs.releaseAsArray());
        co_return co_await code;
    }

    kj::Promise<void> copyTo(int descriptor, kj::Own<RemoteStream> from) {
        StandardOutput output(descriptor, io);
        co_await copy(kj::mv(from), output, nullptr);
    }

    kj::Promise<void> copy(kj::Own<RemoteStream> from, StandardOutput& to, TerminalModes* observer) {
        // A failure means that the reader has gone, which finish() judges, or the sandbox, which wait() reports.
        co_await pass(*from, to, observer).exclusiveJoin(to.whenReaderGone()).catch_([](kj::Exception&&) {});
        from = nullptr; // if the process still writes, it gets SIGPIPE, as it would on the host
        co_await to.finish();
    }

    static kj::Promise<void> pass(RemoteStream& from, StandardOutput& to, TerminalModes* observer) {
        auto buffer = kj::heapArray<char>(rpc::MAX_WRITE_BYTES);
        while (const size_t count = co_await from.tryRead(buffer.begin(), 1, buffer.size())) {
            if (observer != nullptr) observer->observe({buffer.begin(), count});
            co_await to.write(buffer.slice(0, count));
        }
        if (observer == nullptr) co_return;
        const auto undo = std::exchange(*observer, {}).undo();
        co_await to.write({undo.data(), undo.size()});
    }

    kj::Promise<void> forwardInput(kj::Own<RemoteStream> to) {
        co_await to->write(typedAhead.data(), typedAhead.size());
        auto from = readStandardInput(io);
        auto buffer = kj::heapArray<char>(65536);
        while (const size_t count = co_await from->tryRead(buffer.begin(), 1, buffer.size())) {
            co_await to->write(buffer.begin(), count);
        }
        to->shutdownWrite();
        co_await to->whenDelivered();
    }

    kj::Promise<void> forwardResizes() {
        for (;; co_await process.resize(currentSize())) co_await nextResize(signals, io);
    }

    /// Resolves only to give up on the process.
    kj::Promise<int> forwardSignals() {
        auto& timer = io.provider->getTimer();
        for (;;) {
            const int number = co_await nextSignal(signals, io);
            auto deadline = timer.afterDelay(signalGrace).then([] { return false; });
            auto delivered = process.signal(os::guestSignal(number))
                                 .then([] { return true; }, [](kj::Exception&&) { return false; });
            if (number == SIGHUP || number == SIGTERM) {
                if (screen && signals.wasEndRequested()) background.add(process.signal(SIGHUP)); // shells ignore TERM
                co_await deadline.exclusiveJoin(nextSignal(signals, io).then([](int) { return false; }));
            } else if (co_await delivered.exclusiveJoin(kj::mv(deadline))) {
                continue;
            }
            givenUp = true;
            co_return 128 + number;
        }
    }

    /// The process closed its input, or the sandbox is gone, which wait() reports.
    void taskFailed(kj::Exception&&) override {}

    RemoteProcess& process;
    kj::AsyncIoContext& io;
    Signals& signals;
    std::optional<TerminalMode> mode;
    std::optional<StandardOutput> screen;
    TerminalModes modes;
    std::string typedAhead;
    bool givenUp = false;
    kj::TaskSet background{*this};
};

} // namespace

void requestTerminal(ProcessRequest& request, const Environment& environment) {
    request.utf8 = hasUtf8Locale(environment);
    if (!hasTerminal()) return;
    request.terminal = {currentSize(), environment.get("TERM").value_or(""), isTerminal(STDOUT_FILENO),
                        isTerminal(STDERR_FILENO)};
    request.terminal->colours = environment.get("COLORTERM").value_or("");
    request.terminal->identity = terminalIdentity(environment);
}

kj::Promise<int> attach(RemoteProcess& process, kj::AsyncIoContext& io, Signals& signals) {
    Attachment attachment(process, io, signals);
    co_return co_await attachment.run();
}

} // namespace airlock
