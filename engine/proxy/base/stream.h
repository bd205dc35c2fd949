// A buffered, two-way byte stream over a socket, the guest's channel or TLS.
//
// Any of its promises may be dropped without losing a byte, so a read can be raced against a timer. Writes made in one
// turn of the event loop are sent together. Destroying a stream before end() has resolved is an abort, which the peer
// sees as a reset.
#pragma once

#include "schema/backlog.h"
#include "schema/wakeup.h"

#include <kj/async-io.h>

#include <memory>
#include <optional>
#include <string>
#include <string_view>

namespace airlock {

/// The layer below a Stream. At most one receive(), and one transmit() or finish(), are pending at a time.
class Transport {
public:
    virtual ~Transport() noexcept(false) = default;
    /// Reads at least one byte. Returns 0 at EOF.
    virtual kj::Promise<size_t> receive(char* buffer, size_t size) = 0;
    virtual kj::Promise<void> transmit(std::string_view data) = 0;
    /// Half-closes.
    virtual kj::Promise<void> finish() = 0;
    /// Makes the destructor close the connection normally instead of resetting it.
    virtual void closeQuietly() = 0;
};

class Stream {
public:
    explicit Stream(kj::Own<Transport> transport);

    /// The bytes received and not yet consumed. They stay valid until the next fill or read.
    std::string_view buffered() const { return {input.get() + first, last - first}; }
    void consume(size_t count) { first += count; }
    /// Waits until something is buffered. False at EOF.
    kj::Promise<bool> fill();
    /// Waits for more bytes. The buffer must contain fewer than limits::bufferBytes.
    kj::Promise<bool> fillMore();
    /// Consumes the next piece. Empty at EOF.
    kj::Promise<std::string_view> read();
    /// Makes reads fail from now on.
    void failReads(kj::Exception reason);
    /// Nothing is buffered, and neither EOF nor an error has been seen.
    bool isQuiet() const { return first == last && !ended && !readFailure && !writeFailure; }

    /// Queues a copy. Write errors are reported by the calls below.
    void write(std::string_view data);
    uint64_t bytesWritten() const { return written; }
    /// Back-pressure: resolves when the queue is short.
    kj::Promise<void> room();
    kj::Promise<void> flush();
    /// Flushes and half-closes.
    kj::Promise<void> end();
    /// Avoids a reset when the stream is destroyed. The write queue must be empty.
    void closeQuietly() { transport->closeQuietly(); }

private:
    kj::Promise<bool> fillBeyond(size_t held);
    void resizeInput();
    void account() { backlog.set(capacity + queued.size() + leaving.size()); }
    kj::Promise<void> receive();
    kj::Promise<void> transmit();

    kj::Own<Transport> transport;
    std::unique_ptr<char[]> input;
    size_t capacity = 0;
    size_t lastCount = 0;
    size_t first = 0;
    size_t last = 0;
    uint64_t written = 0;
    std::string queued;
    std::string leaving;
    Backlog backlog;
    bool receiving = false;
    bool transmitting = false;
    bool ended = false;
    std::optional<kj::Exception> readFailure;
    std::optional<kj::Exception> writeFailure;
    Wakeup arrived;
    Wakeup left;
    kj::Promise<void> receiver = nullptr;
    kj::Promise<void> transmitter = nullptr;
};

kj::Own<Stream> socketStream(kj::Own<kj::AsyncIoStream> socket);

/// Copies one direction, including its half-close. If `from` is reset, flushes the data read so far and throws. If a
/// write to `to` fails, returns normally, since data that `to` has sent may still be unread.
kj::Promise<void> pump(Stream& from, Stream& to);

/// Resolves when both promises have resolved, and fails as soon as either fails.
kj::Promise<void> both(kj::Promise<void> one, kj::Promise<void> other);

/// Resolves when the promise completes, ignoring any error.
kj::Promise<void> settled(kj::Promise<void> promise);

/// Fails with `message` after `time`. Race it against an operation to give that operation a timeout.
template <typename Result>
kj::Promise<Result> failAfter(kj::Timer& timer, kj::Duration time, const char* message) {
    return timer.afterDelay(time).then([message]() -> kj::Promise<Result> {
        return kj::Exception(kj::Exception::Type::OVERLOADED, __FILE__, __LINE__, kj::str(message));
    });
}

} // namespace airlock
