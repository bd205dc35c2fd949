#include "engine/proxy/base/stream.h"

#include "engine/proxy/base/limits.h"

#include <kj/debug.h>

#include <algorithm>
#include <bit>
#include <cstring>
#include <sys/socket.h>

namespace airlock {
namespace {

constexpr size_t smallestInput = 2048;

void throwIfSet(const std::optional<kj::Exception>& failure) {
    if (failure) kj::throwFatalException(kj::cp(*failure));
}

class SocketTransport final : public Transport {
public:
    explicit SocketTransport(kj::Own<kj::AsyncIoStream> socket) : socket(kj::mv(socket)) {}
    ~SocketTransport() noexcept(false) override {
        if (finished) return;
        const linger reset{.l_onoff = 1, .l_linger = 0};
        KJ_IF_MAYBE (descriptor, socket->getFd()) setsockopt(*descriptor, SOL_SOCKET, SO_LINGER, &reset, sizeof reset);
    }

    kj::Promise<size_t> receive(char* buffer, size_t size) override { return socket->tryRead(buffer, 1, size); }
    kj::Promise<void> transmit(std::string_view data) override { return socket->write(data.data(), data.size()); }
    kj::Promise<void> finish() override {
        finished = true;
        return kj::evalNow([this]() -> kj::Promise<void> {
            socket->shutdownWrite();
            return kj::READY_NOW;
        });
    }
    void closeQuietly() override { finished = true; }

private:
    kj::Own<kj::AsyncIoStream> socket;
    bool finished = false;
};

} // namespace

Stream::Stream(kj::Own<Transport> transport) : transport(kj::mv(transport)) {}

/// Moves unread bytes to the front of a buffer sized for the last read, so that a quiet stream uses little memory.
void Stream::resizeInput() {
    const size_t held = last - first;
    const size_t expected = std::min(lastCount + 1, Backlog::ration(limits::bufferBytes));
    const size_t wanted = std::clamp(std::bit_ceil(std::max(held * 2, expected)), smallestInput, limits::bufferBytes);
    if (wanted > capacity || wanted * 2 < capacity) {
        auto next = std::make_unique_for_overwrite<char[]>(capacity = wanted);
        buffered().copy(next.get(), held);
        input = std::move(next);
    } else {
        std::memmove(input.get(), input.get() + first, held);
    }
    first = 0;
    last = held;
    account();
}

kj::Promise<void> Stream::receive() {
    receiving = true;
    resizeInput();
    try {
        const size_t count = lastCount = co_await transport->receive(input.get() + last, capacity - last);
        last += count;
        ended = count == 0;
    } catch (...) {
        if (!readFailure) readFailure.emplace(kj::getCaughtExceptionAsKj());
    }
    receiving = false;
    arrived.notify();
}

kj::Promise<bool> Stream::fill() {
    if (first != last) return true;
    return fillMore();
}

kj::Promise<bool> Stream::fillMore() {
    return fillBeyond(last - first);
}

/// Not a coroutine, because its frame would cost 2 KB per idle stream.
kj::Promise<bool> Stream::fillBeyond(size_t held) {
    if (last - first > held) return true;
    if (readFailure) return kj::cp(*readFailure);
    if (ended) return false;
    auto woken = arrived.wait();
    if (!receiving) receiver = receive();
    return woken.then([this, held] { return fillBeyond(held); });
}

kj::Promise<std::string_view> Stream::read() {
    if (first == last) co_await fillMore();
    const auto piece = buffered();
    consume(piece.size());
    co_return piece;
}

void Stream::failReads(kj::Exception reason) {
    readFailure.emplace(kj::mv(reason));
    arrived.notify();
}

void Stream::write(std::string_view data) {
    if (writeFailure || data.empty()) return;
    if (queued.size() > limits::backlogBytes) {
        writeFailure.emplace(KJ_EXCEPTION(OVERLOADED, "the other end does not read"));
        failReads(kj::cp(*writeFailure));
        left.notify();
        return;
    }
    queued += data;
    written += data.size();
    account();
    if (!transmitting) transmitter = transmit();
}

kj::Promise<void> Stream::transmit() {
    transmitting = true;
    try {
        co_await kj::evalLast([] {});
        while (!queued.empty()) {
            leaving.clear();
            leaving.swap(queued);
            left.notify();
            co_await transport->transmit(leaving);
        }
    } catch (...) {
        writeFailure.emplace(kj::getCaughtExceptionAsKj());
    }
    // An idle stream holds no buffer.
    std::string().swap(queued);
    std::string().swap(leaving);
    account();
    transmitting = false;
    left.notify();
}

kj::Promise<void> Stream::room() {
    if (writeFailure) return kj::cp(*writeFailure);
    if (queued.size() < Backlog::ration(limits::bufferBytes)) return kj::READY_NOW;
    return left.wait().then([this] { return room(); });
}

kj::Promise<void> Stream::flush() {
    while (transmitting && !writeFailure) co_await left.wait();
    throwIfSet(writeFailure);
}

kj::Promise<void> Stream::end() {
    co_await flush();
    co_await transport->finish();
}

kj::Own<Stream> socketStream(kj::Own<kj::AsyncIoStream> socket) {
    return kj::heap<Stream>(kj::heap<SocketTransport>(kj::mv(socket)));
}

kj::Promise<void> pump(Stream& from, Stream& to) {
    std::optional<kj::Exception> reset;
    for (;;) {
        std::string_view piece;
        try {
            piece = co_await from.read();
        } catch (...) {
            reset.emplace(kj::getCaughtExceptionAsKj());
        }
        if (piece.empty()) break;
        to.write(piece);
        try {
            co_await to.room();
        } catch (const kj::Exception&) {
            co_return;
        }
    }
    co_await settled(reset ? to.flush() : to.end());
    throwIfSet(reset);
}

kj::Promise<void> both(kj::Promise<void> one, kj::Promise<void> other) {
    return kj::joinPromisesFailFast(kj::arr(kj::mv(one), kj::mv(other)));
}

kj::Promise<void> settled(kj::Promise<void> promise) {
    return promise.catch_([](kj::Exception&&) {});
}

} // namespace airlock
