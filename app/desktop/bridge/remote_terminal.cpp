#include "app/desktop/bridge/remote_terminal.h"

#include <kj/io.h>

#include <utility>

namespace airlock {
namespace {

/// The terminal responds to some escape sequences, so a guest that never reads could grow the input without limit.
constexpr size_t maxTypedBytes = 32 << 20;

} // namespace

RemoteTerminal::RemoteTerminal(kj::Own<RemoteProcess> started, kj::AutoCloseFd output, kj::AsyncIoContext& io)
    : process(kj::mv(started)), screen(io.lowLevelProvider->wrapOutputFd(kj::mv(output))) {}

kj::Promise<int> RemoteTerminal::run() {
    auto buffer = kj::heapArray<char>(65536);
    while (const size_t count = co_await process->terminal->tryRead(buffer.begin(), 1, buffer.size())) {
        co_await screen->write(buffer.begin(), count);
    }
    co_return co_await process->wait();
}

void RemoteTerminal::type(std::string_view bytes) {
    if (typed.size() < maxTypedBytes) typed += bytes;
    // A failure means that the process is gone, which run() reports.
    if (!std::exchange(isSending, true)) sender = sendTyped().eagerlyEvaluate([](kj::Exception&&) {});
}

kj::Promise<void> RemoteTerminal::sendTyped() {
    while (!typed.empty()) {
        const auto bytes = std::exchange(typed, {});
        co_await process->input->write(bytes.data(), bytes.size());
    }
    isSending = false;
}

} // namespace airlock
