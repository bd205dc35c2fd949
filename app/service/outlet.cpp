#include "app/service/outlet.h"

#include "app/service/output_buffer.h"

#include <utility>

namespace airlock {
namespace {

/// Small, so that Ctrl+C ends a flood soon.
constexpr size_t paceBytes = 64 << 10;
/// Larger than the OutputBuffer, so that a client that fell this far behind sees no output twice in the replay.
constexpr size_t maxWaitingBytes = 2 * OutputBuffer::maxBytes;
constexpr kj::Duration stallTime = 1 * kj::SECONDS;
/// Ends a sequence that the gap has cut.
constexpr const char* cancelSequence = "\x18";

} // namespace

Outlet::Outlet(rpc::ByteSink::Client sink, bool isTerminal, kj::Timer& timer, Handlers given)
    : isTerminal(isTerminal), timer(timer), handlers(std::move(given)), lastProgress(timer.now()) {
    stream.sendTo(kj::mv(sink));
    task = send()
               .exclusiveJoin(stream.whenReaderGone())
               .catch_([](kj::Exception&&) {})
               .then([this] {
                   isGone = true;
                   waiting = {};
                   handlers.onReaderGone();
               })
               .eagerlyEvaluate(nullptr);
}

void Outlet::push(std::string_view bytes) {
    if (isGone || hasGap) return;
    if (waiting.empty() && sending == 0) lastProgress = timer.now();
    waiting += bytes;
    hasGap = waiting.size() > maxWaitingBytes;
    if (hasGap) std::string().swap(waiting);
    if (hasGap) handlers.onGap();
    changed.notify();
}

void Outlet::end() {
    isEnded = true;
    changed.notify();
}

bool Outlet::isBehind() const {
    return !isGone && !hasGap && waiting.size() + sending > paceBytes;
}

bool Outlet::isStalled() const {
    return timer.now() - lastProgress > stallTime;
}

kj::Promise<void> Outlet::send() {
    for (;;) {
        if (hasGap) {
            waiting = (isTerminal ? cancelSequence + modes.undo() : "") + handlers.catchUp();
            hasGap = false;
        }
        if (waiting.empty() && isEnded) break;
        if (waiting.empty()) co_await changed.wait();
        const auto bytes = std::exchange(waiting, {});
        if (isTerminal) modes.observe(bytes);
        for (sending = bytes.size(); sending > 0;) {
            const size_t count = std::min(sending, paceBytes);
            co_await stream.write(bytes.data() + bytes.size() - sending, count);
            sending -= count;
            lastProgress = timer.now();
            handlers.onProgress();
        }
    }
    stream.shutdownWrite();
    co_await kj::Promise<void>(kj::NEVER_DONE);
}

} // namespace airlock
