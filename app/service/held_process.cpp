#include "app/service/held_process.h"

#include "app/service/outlet.h"
#include "engine/base/error.h"

#include <kj/debug.h>

#include <algorithm>
#include <csignal>
#include <ranges>
#include <utility>

namespace airlock {
namespace {

constexpr size_t maxViewers = 16;
constexpr size_t pumpBytes = 64 << 10;
constexpr kj::Duration stallCheckInterval = 250 * kj::MILLISECONDS;
/// How long the terminal stays one column narrower, so that the program notices the resize.
constexpr kj::Duration redrawTime = 300 * kj::MILLISECONDS;
constexpr std::string_view gapNotice = "\nairlock: this client fell behind, so some output is left out.\n";

} // namespace

/// One client's attachment.
class HeldProcess::Viewer final : public rpc::Process::Server {
public:
    Viewer(HeldProcess& command, std::optional<TerminalSize> terminal, kj::Own<RemoteStream> input,
           rpc::Outputs::Reader outputs)
        : terminal(terminal), command(command) {
        if (outputs.hasTerminal()) open(OutputStream::Terminal, outputs.getTerminal());
        if (outputs.hasStandardOutput()) open(OutputStream::StandardOutput, outputs.getStandardOutput());
        if (outputs.hasStandardError()) open(OutputStream::StandardError, outputs.getStandardError());
        for (const auto& [stream, bytes] : command.replay()) push(stream, bytes);
        if (command.isOver) end();
        command.viewers.push_back(this);
        // A failure means that the command has closed its input. Dropping the stream tells the client.
        typing = forward(kj::mv(input)).eagerlyEvaluate([](kj::Exception&&) {});
    }

    ~Viewer() {
        command.viewers.remove(this);
        if (command.owner == this) command.owner = nullptr;
        if (command.active == this) {
            auto terminals = command.viewers | std::views::reverse |
                             std::views::filter([](const Viewer* viewer) { return viewer->terminal.has_value(); });
            command.activate(terminals.empty() ? nullptr : terminals.front());
        }
        command.changed.notify();
        command.handlers.onChange();
    }

    /// If the client has no outlet for the stream, falls back to its terminal, and then to its stdout.
    Outlet* outletFor(OutputStream stream) {
        for (const auto choice : {stream, OutputStream::Terminal, OutputStream::StandardOutput}) {
            if (auto& outlet = outlets.at(std::to_underlying(choice))) return &*outlet;
        }
        return nullptr;
    }

    void push(OutputStream stream, std::string_view bytes) {
        if (auto* outlet = outletFor(stream)) outlet->push(bytes);
    }

    void end() {
        for (auto& outlet : outlets) {
            if (outlet) outlet->end();
        }
    }

    std::optional<TerminalSize> terminal;
    bool isInSight = true;

protected:
    kj::Promise<void> wait(WaitContext context) override {
        while (!command.isOver) co_await command.changed.wait();
        if (!command.code) kj::throwFatalException(KJ_EXCEPTION(DISCONNECTED, "the sandbox has stopped"));
        context.getResults().setCode(*command.code);
    }

    kj::Promise<void> signal(SignalContext context) override { return command.signal(context.getParams().getNumber()); }

    kj::Promise<void> resize(ResizeContext context) override {
        const auto wanted = context.getParams().getSize();
        if (terminal) terminal = {wanted.getRows(), wanted.getColumns()};
        if (terminal) command.activate(this);
        return kj::READY_NOW;
    }

    kj::Promise<void> hasForegroundJob(HasForegroundJobContext context) override {
        context.getResults().setHasJob(co_await command.process->hasForegroundJob());
    }

private:
    void open(OutputStream stream, rpc::ByteSink::Client sink) {
        const auto onGap = [this, stream] {
            if (stream == OutputStream::StandardOutput) push(OutputStream::StandardError, gapNotice);
        };
        const auto onReaderGone = [this, stream] {
            // If the command still writes, it gets SIGPIPE, as it would on the host.
            if (command.owner == this) command.pumps.at(std::to_underlying(stream)).cancel("its reader has gone");
            command.changed.notify();
        };
        outlets.at(std::to_underlying(stream))
            .emplace(kj::mv(sink), stream == OutputStream::Terminal, command.timer,
                     Outlet::Handlers{[this] { command.changed.notify(); }, onGap,
                                      [this, stream] { return catchUp(stream); }, onReaderGone});
    }

    std::string catchUp(OutputStream behind) {
        std::string all(behind == OutputStream::StandardError ? gapNotice : "");
        for (const auto& [stream, bytes] : command.replay()) {
            if (outletFor(stream) == outletFor(behind)) all += bytes;
        }
        if (terminal) command.redraw();
        return all;
    }

    kj::Promise<void> forward(kj::Own<RemoteStream> input) {
        auto buffer = kj::heapArray<char>(pumpBytes);
        while (const size_t count = co_await input->tryRead(buffer.begin(), 1, buffer.size())) {
            if (terminal) command.activate(this);
            if (command.tracker.noteInput({buffer.begin(), count})) command.handlers.onChange();
            co_await command.process->input->write(buffer.begin(), count);
        }
        // Only the owner's EOF closes the command's input.
        if (command.owner == this && !command.request.terminal) command.process->input->shutdownWrite();
    }

    HeldProcess& command;
    /// By stream.
    std::array<std::optional<Outlet>, 3> outlets;
    kj::Promise<void> typing = nullptr;
};

HeldProcess::HeldProcess(kj::Own<RemoteProcess> started, ProcessRequest launched, kj::Timer& timer, Handlers handlers)
    : request(std::move(launched)), process(kj::mv(started)), timer(timer), handlers(std::move(handlers)),
      size(request.terminal ? request.terminal->size : TerminalSize()) {
    task = run().eagerlyEvaluate([this](kj::Exception&& exception) {
        // If the channel is lost, the sandbox reports the cause and abandons the command.
        if (exception.getType() == kj::Exception::Type::DISCONNECTED) return;
        this->handlers.onFailure(describe(exception));
        end(std::nullopt);
    });
}

rpc::Process::Client HeldProcess::attach(std::optional<TerminalSize> terminal, kj::Own<RemoteStream> input,
                                         rpc::Outputs::Reader outputs, Role role) {
    if (viewers.size() >= maxViewers)
        throw Error(std::to_string(maxViewers) + " clients are attached, which is the limit. Detach one first.");
    auto viewer = kj::heap<Viewer>(*this, request.terminal ? terminal : std::nullopt, kj::mv(input), outputs);
    if (role == Role::Owner) owner = viewer.get();
    viewer->isInSight = role != Role::Background;
    if (viewer->terminal) activate(viewer.get());
    if (viewer->terminal && kept.hasDropped()) redraw();
    changed.notify();
    handlers.onChange();
    return viewer;
}

bool HeldProcess::isInSight() const {
    return std::ranges::any_of(viewers, &Viewer::isInSight);
}

bool HeldProcess::hasActiveTerminalInSight() const {
    return active != nullptr && active->isInSight;
}

void HeldProcess::disown() {
    owner = nullptr;
    changed.notify();
}

kj::Promise<void> HeldProcess::signal(int number) {
    return process->signal(number).catch_([](kj::Exception&&) {});
}

kj::Promise<void> HeldProcess::hangUp() {
    return signal(SIGHUP).then([terminated = signal(SIGTERM)]() mutable { return kj::mv(terminated); });
}

void HeldProcess::abandon(std::optional<int> exit) {
    task = nullptr;
    if (!isOver) end(exit);
}

void HeldProcess::end(std::optional<int> exit) {
    isOver = true;
    code = exit;
    for (auto* viewer : viewers) viewer->end();
    changed.notify();
    handlers.onChange();
}

kj::Promise<void> HeldProcess::run() {
    auto exit = process->wait().eagerlyEvaluate(nullptr);
    kj::Vector<kj::Promise<void>> outputs;
    for (const auto [stream, from] : {std::pair(OutputStream::Terminal, &process->terminal),
                                      std::pair(OutputStream::StandardOutput, &process->standardOutput),
                                      std::pair(OutputStream::StandardError, &process->standardError)}) {
        if (from->get() == nullptr) continue;
        auto pumping = pumps.at(std::to_underlying(stream)).wrap(pump(stream, kj::mv(*from)));
        outputs.add(pumping.catch_([](kj::Exception&&) {}));
    }
    co_await kj::joinPromises(outputs.releaseAsArray());
    end(co_await exit);
}

kj::Promise<void> HeldProcess::pump(OutputStream stream, kj::Own<RemoteStream> from) {
    auto buffer = kj::heapArray<char>(pumpBytes);
    while (const size_t count = co_await from->tryRead(buffer.begin(), 1, buffer.size())) {
        distribute(stream, {buffer.begin(), count});
        while (mustWait(stream)) co_await changed.wait().exclusiveJoin(timer.afterDelay(stallCheckInterval));
    }
}

bool HeldProcess::mustWait(OutputStream stream) const {
    return std::ranges::any_of(viewers, [&](Viewer* viewer) {
        const auto* outlet = viewer->outletFor(stream);
        const bool isLossless = viewer == owner && (stream != OutputStream::Terminal || viewers.size() == 1);
        return outlet && outlet->isBehind() && (isLossless || !outlet->isStalled());
    });
}

void HeldProcess::distribute(OutputStream stream, std::string_view bytes) {
    if (stream != OutputStream::Terminal) {
        kept.append(stream, bytes);
        for (auto* viewer : viewers) viewer->push(stream, bytes);
        return;
    }
    auto filtered = filter.filter(bytes);
    kept.append(stream, filtered.kept);
    modes.observe(filtered.kept);
    for (auto* viewer : viewers) viewer->push(stream, viewer == active ? bytes : filtered.kept);
    if (!active) reply(std::move(filtered.replies));
    if (tracker.noteOutput(filtered.reports)) handlers.onChange();
    if (filtered.isAlert && !hasActiveTerminalInSight()) handlers.onAlert();
    reportFocus();
}

void HeldProcess::activate(Viewer* viewer) {
    if (std::exchange(active, viewer) != viewer && viewer) viewer->push(OutputStream::Terminal, filter.unfinished());
    reportFocus();
    if (!viewer || viewer->terminal == size) return;
    size = *viewer->terminal;
    if (!std::exchange(isResizing, true)) calls.add(sendSizes());
}

/// One at a time, so that no client can make calls pile up.
kj::Promise<void> HeldProcess::sendSizes() {
    for (std::optional<TerminalSize> sent; sent != size;) co_await process->resize(sent.emplace(size));
    isResizing = false;
}

/// Agents send a notification only while their terminal is not in focus.
void HeldProcess::reportFocus() {
    if (!modes.reportsFocus()) return void(hasFocus = true);
    if (isReplying || hasFocus == hasActiveTerminalInSight()) return;
    hasFocus = !hasFocus;
    reply(hasFocus ? "\x1b[I" : "\x1b[O");
}

/// A program draws its whole screen when the size changes, and not for a SIGWINCH alone.
void HeldProcess::redraw() {
    redrawing = process->resize({size.rows, static_cast<uint16_t>(std::max(size.columns - 1, 1))})
                    .then([this] { return timer.afterDelay(redrawTime); })
                    .then([this] { return process->resize(size); })
                    .eagerlyEvaluate([](kj::Exception&&) {});
}

/// Drops the reply if the previous one is still unwritten, because the program is not reading its input.
void HeldProcess::reply(std::string bytes) {
    if (bytes.empty() || isOver || std::exchange(isReplying, true)) return;
    auto text = kj::heap<std::string>(std::move(bytes));
    calls.add(process->input->write(text->data(), text->size()).attach(kj::mv(text)).then([this] {
        isReplying = false;
        reportFocus();
    }));
}

} // namespace airlock
