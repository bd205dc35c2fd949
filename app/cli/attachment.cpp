#include "app/cli/attachment.h"

#include "app/terminal/detach_key_reader.h"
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

/// How long a process has to exit after HUP or TERM, and how long the guest has to acknowledge any signal.
constexpr kj::Duration signalGrace = 5 * kj::SECONDS;
/// How long the terminal has to accept the guest's last output when the run is cut short.
constexpr int drainMilliseconds = 500;
constexpr kj::Duration redrawPause = 100 * kj::MILLISECONDS;

bool isTerminal(int descriptor) {
    return isatty(descriptor) != 0;
}

TerminalSize currentSize() {
    const auto size = terminalSize(STDIN_FILENO);
    return {size.rows, size.columns};
}

class Attachment final : private kj::TaskSet::ErrorHandler {
public:
    Attachment(RemoteProcess& process, kj::AsyncIoContext& io, Signals& signals, BridgeOptions desktop,
               AttachOptions given)
        : process(process), io(io), signals(signals), options(std::move(given)) {
        if (!hasTerminal()) options.detachKeys.clear();
        if (process.terminal.get() == nullptr) {
            if (!options.detachKeys.empty()) mode.emplace(TerminalMode::Kind::Unbuffered);
            if (options.outputIsForTerminal) screen.emplace(STDOUT_FILENO, io);
            return;
        }
        typedAhead = takeTypedLines();
        mode.emplace(isTerminal(STDOUT_FILENO) ? TerminalMode::Kind::Raw : TerminalMode::Kind::RawInput);
        screen.emplace(isTerminal(STDOUT_FILENO)   ? STDOUT_FILENO
                       : isTerminal(STDERR_FILENO) ? STDERR_FILENO
                                                   : STDIN_FILENO,
                       io);
        background.add(forwardResizes());
        dialog.emplace(*screen, modes, io.provider->getTimer(), [this] { background.add(redraw()); });
        background.add(bridge.emplace(desktop, *dialog, modes, io).showRequests());
    }

    ~Attachment() noexcept(false) {
        background.clear(); // a dialog may be writing
        // The cursor may be in the middle of what the program has drawn.
        const bool movesOn = hasLeft && !options.outputIsForTerminal && !modes.isFullScreen();
        const auto closing = dialog ? dialog->undo() : "";
        if (screen) screen->finishNow(closing + modes.undo() + (movesOn ? "\r\n\x1b[J" : ""), drainMilliseconds);
    }

    kj::Promise<AttachOutcome> run(std::function<kj::Promise<void>()> detach) {
        background.add(forwardInput(kj::mv(process.input)));
        auto left = leaving.promise.then([detach = std::move(detach)](int code) {
            return (detach ? detach() : kj::READY_NOW).then([code] {
                return AttachOutcome{AttachOutcome::Kind::Detached, code};
            });
        });
        return whenDone()
            .then([](int code) { return AttachOutcome{AttachOutcome::Kind::Exited, code}; })
            .exclusiveJoin(
                forwardSignals().then([](int code) { return AttachOutcome{AttachOutcome::Kind::GivenUp, code}; }))
            .exclusiveJoin(kj::mv(left));
    }

private:
    /// Never resolves, so that the caller keeps its stream open until the service knows about the detach.
    kj::Promise<void> leave(int code) {
        hasLeft = true;
        leaving.fulfiller->fulfill(kj::cp(code));
        return kj::NEVER_DONE;
    }

    kj::Promise<int> whenDone() {
        auto code = process.wait().eagerlyEvaluate(nullptr);
        kj::Vector<kj::Promise<void>> outputs;
        if (screen)
            outputs.add(
                copy(kj::mv(options.outputIsForTerminal ? process.standardOutput : process.terminal), *screen, &modes));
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
        // An error means that the reader has gone, which finish() handles, or that the sandbox has, which wait()
        // reports.
        bool isReaderGone = true;
        co_await pass(*from, to, observer, isReaderGone).exclusiveJoin(to.whenReaderGone()).catch_([](kj::Exception&&) {
        });
        if (isReaderGone && (options.isVisitor || (observer != nullptr && options.detachesOnClose))) {
            co_await to.finish();
            co_await leave(128 + (observer != nullptr ? SIGHUP : SIGPIPE));
        }
        from = nullptr; // if the process still writes, it gets SIGPIPE, as it would on the host
        co_await to.finish();
    }

    kj::Promise<void> pass(RemoteStream& from, StandardOutput& to, TerminalModes* observer, bool& isReaderGone) {
        auto buffer = kj::heapArray<char>(rpc::MAX_WRITE_BYTES);
        const auto read = [&] {
            return from.tryRead(buffer.begin(), 1, buffer.size()).catch_([](kj::Exception&&) { return size_t{0}; });
        };
        const bool dropsCopies = observer != nullptr && bridge && co_await bridge->isClipboardLocked();
        while (const size_t count = co_await read()) {
            while (dialog && dialog->isUp()) co_await dialog->whenChanged();
            const auto writing = dialog ? dialog->noteWrite() : kj::Own<void>();
            if (observer != nullptr) observer->observe({buffer.begin(), count});
            const auto kept = dropsCopies ? bridge->withoutCopies({buffer.begin(), count}) : "";
            co_await to.write(dropsCopies ? kj::arrayPtr(kept.data(), kept.size()) : buffer.slice(0, count).asConst());
        }
        isReaderGone = false;
        if (observer == nullptr) co_return;
        while (dialog && dialog->isBusy()) co_await dialog->whenChanged();
        if (dialog) dialog->retire();
        const auto undo = std::exchange(*observer, {}).undo();
        co_await to.write({undo.data(), undo.size()});
    }

    kj::Promise<void> forwardInput(kj::Own<RemoteStream> to) {
        KJ_DEFER(pasting = nullptr);
        co_await to->write(typedAhead.data(), typedAhead.size());
        DetachKeyReader from(readStandardInput(io), options.detachKeys, io.provider->getTimer());
        for (;;) {
            auto typed = co_await from.next();
            if (!typed) co_await leave(0);
            if (typed->empty()) break;
            if (bridge && co_await isTakenByBridge(*typed, *to)) continue;
            auto written = to->write(typed->data(), typed->size());
            // The keys must still be read once the process has closed its input.
            co_await (options.detachKeys.empty() ? kj::mv(written) : written.catch_([](kj::Exception&&) {}));
        }
        if (screen && !options.outputIsForTerminal && options.detachesOnClose) co_await leave(128 + SIGHUP);
        to->shutdownWrite();
        co_await to->whenDelivered();
    }

    /// If it returns false, `typed` contains what may be sent to the guest. Keys wait for an earlier paste to finish.
    kj::Promise<bool> isTakenByBridge(std::string& typed, RemoteStream& to) {
        typed = bridge->filter(std::move(typed));
        while (isPasting && !dialog->isUp()) co_await dialog->whenChanged();
        if (dialog->isUp()) {
            dialog->take(typed);
            co_return true;
        }
        if (!bridge->mayBePaste(typed)) co_return typed.empty();
        pasting = paste(typed, to).eagerlyEvaluate([](kj::Exception&&) {});
        co_return true;
    }

    kj::Promise<void> paste(std::string typed, RemoteStream& to) {
        const auto stay = dialog->hold();
        isPasting = true;
        KJ_DEFER(isPasting = false);
        const auto text = co_await bridge->paste(std::move(typed));
        co_await to.write(text.data(), text.size());
    }

    /// Programs redraw only when the size changes, so change it briefly.
    kj::Promise<void> redraw() {
        auto narrower = currentSize();
        --narrower.columns;
        co_await process.resize(narrower);
        co_await io.provider->getTimer().afterDelay(redrawPause);
        co_await process.resize(currentSize());
    }

    kj::Promise<void> forwardResizes() {
        for (;; co_await process.resize(currentSize())) co_await nextResize(signals, io);
    }

    /// Resolves only to give up on the process.
    kj::Promise<int> forwardSignals() {
        auto& timer = io.provider->getTimer();
        for (;;) {
            const int number = co_await nextSignal(signals, io);
            if (options.detachesOn(number)) co_await leave(128 + number);
            auto deadline = timer.afterDelay(signalGrace).then([] { return false; });
            auto delivered = process.signal(os::guestSignal(number))
                                 .then([] { return true; }, [](kj::Exception&&) { return false; });
            if (number == SIGHUP || number == SIGTERM) {
                co_await deadline.exclusiveJoin(nextSignal(signals, io).then([](int) { return false; }));
            } else if (co_await delivered.exclusiveJoin(kj::mv(deadline))) {
                continue;
            }
            co_return 128 + number;
        }
    }

    /// The process closed its input, or the sandbox is gone, which wait() reports.
    void taskFailed(kj::Exception&&) override {}

    RemoteProcess& process;
    kj::AsyncIoContext& io;
    Signals& signals;
    AttachOptions options;
    std::optional<TerminalMode> mode;
    std::optional<StandardOutput> screen;
    TerminalModes modes;
    std::string typedAhead;
    bool hasLeft = false;
    bool isPasting = false;
    /// Only for a process that has this terminal.
    std::optional<TerminalDialog> dialog;
    std::optional<TerminalBridge> bridge;
    kj::Promise<void> pasting = nullptr;
    kj::PromiseFulfillerPair<int> leaving = kj::newPromiseAndFulfiller<int>();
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

kj::Promise<AttachOutcome> attach(RemoteProcess& process, kj::AsyncIoContext& io, Signals& signals,
                                  BridgeOptions bridge, AttachOptions options,
                                  std::function<kj::Promise<void>()> detach) {
    Attachment attachment(process, io, signals, bridge, std::move(options));
    co_return co_await attachment.run(std::move(detach));
}

} // namespace airlock
