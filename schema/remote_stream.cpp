#include "schema/remote_stream.h"

#include "schema/backlog.h"
#include "schema/vetting.h"
#include "schema/wakeup.h"

#include <kj/debug.h>

#include <cstring>
#include <list>
#include <utility>
#include <vector>

namespace airlock {
namespace {

kj::Exception closed() {
    return KJ_EXCEPTION(DISCONNECTED, "the other end closed the stream");
}

} // namespace

/// The writes that have arrived and are not yet consumed. Shared by the stream and its sink.
class RemoteStream::Inbox : public kj::Refcounted {
public:
    /// Copies the data, since a short RPC message's buffer is reused, and a long message may be mostly padding.
    kj::Promise<void> accept(capnp::Data::Reader data) {
        if (readerGone || ended || overrun) return closed();
        if (data.size() > rpc::MAX_WRITE_BYTES || bytes + data.size() > rpc::WINDOW_BYTES ||
            writes.size() >= rpc::WINDOW_WRITES || Backlog::refuses(bytes + data.size())) {
            overrun = true;
            changed.notify();
            return KJ_EXCEPTION(FAILED,
                                "the sender ignored the stream's window, or all streams together buffer too much");
        }
        if (data.size() == 0) return kj::READY_NOW;
        auto pair = kj::newPromiseAndFulfiller<void>();
        writes.push_back({kj::heapArray<kj::byte>(data), 0, kj::mv(pair.fulfiller)});
        backlog.set(bytes += data.size());
        changed.notify();
        return kj::mv(pair.promise);
    }

    kj::ArrayPtr<const kj::byte> front(uint64_t limit) const {
        const auto& write = writes.front();
        return write.data.slice(write.offset, write.offset + kj::min(limit, write.data.size() - write.offset));
    }

    void consume(size_t count) {
        auto& write = writes.front();
        write.offset += count;
        if (write.offset < write.data.size()) return;
        backlog.set(bytes -= write.data.size());
        unansweredBytes += write.data.size();
        unanswered.push_back(kj::mv(write.consumed));
        writes.pop_front();
        if (senderGone) changed.notify();
        if (ended || unansweredBytes >= rpc::LAZY_BYTES || unanswered.size() >= rpc::LAZY_WRITES) answer();
    }

    /// Lets the writes that are consumed return.
    void answer() {
        for (auto& write : unanswered) write->fulfill();
        unanswered.clear();
        unansweredBytes = 0;
    }

    bool empty() const { return writes.empty(); }

    /// With nothing left to read: true at a clean end, an exception after an abort, else false.
    bool atEnd() const {
        if (overrun || (senderGone && !ended)) kj::throwFatalException(closed());
        return ended;
    }

    void abandon() {
        readerGone = true;
        answer();
        for (auto& write : writes) write.consumed->reject(closed());
        writes.clear();
        backlog.set(0);
        gone.notify();
    }

    kj::Promise<void> whenAbandoned() {
        KJ_REQUIRE(!std::exchange(watched, true), "a stream has one watcher");
        return readerGone ? kj::READY_NOW : gone.wait();
    }

    Wakeup changed;
    bool ended = false;
    bool senderGone = false;

private:
    struct Write {
        kj::Array<kj::byte> data;
        size_t offset;
        kj::Own<kj::PromiseFulfiller<void>> consumed;
    };
    std::list<Write> writes;
    std::vector<kj::Own<kj::PromiseFulfiller<void>>> unanswered;
    size_t unansweredBytes = 0;
    size_t bytes = 0;
    Backlog backlog;
    bool overrun = false;
    bool readerGone = false;
    bool watched = false;
    Wakeup gone;
};

class RemoteStream::Sink final : public rpc::ByteSink::Server {
public:
    explicit Sink(kj::Own<Inbox> inbox) : inbox(kj::mv(inbox)) {}
    ~Sink() {
        inbox->senderGone = true;
        inbox->changed.notify();
    }

protected:
    kj::Promise<void> write(WriteContext context) override {
        auto consumed = inbox->accept(context.getParams().getData());
        context.releaseParams();
        context.initResults(capnp::MessageSize{2, 0}); // else each reply takes a default-sized buffer
        return consumed;
    }

    kj::Promise<void> end(EndContext) override {
        inbox->ended = true;
        inbox->answer();
        inbox->changed.notify();
        return kj::READY_NOW;
    }

    kj::Promise<void> closed(ClosedContext) override { return inbox->whenAbandoned(); }

private:
    kj::Own<Inbox> inbox;
};

/// The writes that are sent and have not yet returned.
class RemoteStream::Outbox final : private kj::TaskSet::ErrorHandler {
public:
    ~Outbox() noexcept(false) { allWrites -= writes; }

    bool hasRoomFor(size_t size) const {
        if (bytes < rpc::LAZY_BYTES && writes < rpc::LAZY_WRITES) return true;
        return bytes + size <= Backlog::ration(rpc::WINDOW_BYTES) && writes < rpc::WINDOW_WRITES &&
               allWrites < maxCalls / 4;
    }
    bool idle() const { return writes == 0; }

    void throwIfFailed() const {
        if (failed) kj::throwFatalException(closed());
    }

    /// Sends `size` bytes that `fill` provides.
    template <typename Fill>
    void send(size_t size, Fill fill) {
        auto request = peer.writeRequest(capnp::MessageSize{size / sizeof(capnp::word) + 4, 0});
        fill(request.initData(size));
        backlog.set(bytes += size);
        ++writes;
        ++allWrites;
        calls.add(request.send().then([this, size](auto&&) {
            backlog.set(bytes -= size);
            --writes;
            --allWrites;
            changed.notify();
        }));
    }

    void end() {
        if (!std::exchange(ended, true)) calls.add(peer.endRequest(capnp::MessageSize{2, 0}).send().ignoreResult());
    }

    rpc::ByteSink::Client peer{nullptr};
    Wakeup changed;

private:
    void taskFailed(kj::Exception&&) override {
        failed = true;
        changed.notify();
    }

    size_t bytes = 0;
    size_t writes = 0;
    /// The total for all streams, which must stay within the channel's limit on calls.
    static inline thread_local size_t allWrites = 0;
    Backlog backlog;
    bool ended = false;
    bool failed = false;
    kj::TaskSet calls{*this};
};

RemoteStream::RemoteStream() : inbox(kj::refcounted<Inbox>()), outbox(kj::heap<Outbox>()) {}

RemoteStream::~RemoteStream() noexcept(false) {
    inbox->abandon();
}

rpc::ByteSink::Client RemoteStream::makeSink() {
    return kj::heap<Sink>(kj::addRef(*inbox));
}

void RemoteStream::sendTo(rpc::ByteSink::Client peer) {
    outbox->peer = kj::mv(peer);
}

kj::Promise<size_t> RemoteStream::tryRead(void* buffer, size_t minBytes, size_t maxBytes) {
    size_t total = 0;
    for (;;) {
        while (total < maxBytes && !inbox->empty()) {
            auto piece = inbox->front(maxBytes - total);
            std::memcpy(static_cast<kj::byte*>(buffer) + total, piece.begin(), piece.size());
            total += piece.size();
            inbox->consume(piece.size());
        }
        if (total >= minBytes || inbox->atEnd()) co_return total;
        co_await inbox->changed.wait();
    }
}

kj::Promise<uint64_t> RemoteStream::pumpTo(kj::AsyncOutputStream& output, uint64_t amount) {
    uint64_t total = 0;
    while (total < amount) {
        if (inbox->empty()) {
            if (inbox->atEnd()) break;
            co_await inbox->changed.wait();
            continue;
        }
        auto piece = inbox->front(amount - total);
        co_await output.write(piece.begin(), piece.size());
        total += piece.size();
        inbox->consume(piece.size());
    }
    co_return total;
}

kj::Promise<void> RemoteStream::write(const void* buffer, size_t size) {
    const kj::ArrayPtr<const kj::byte> piece(static_cast<const kj::byte*>(buffer), size);
    co_await write(kj::arrayPtr(&piece, 1));
}

kj::Promise<void> RemoteStream::write(kj::ArrayPtr<const kj::ArrayPtr<const kj::byte>> pieces) {
    size_t remaining = 0;
    for (auto piece : pieces) remaining += piece.size();
    inbox->answer();
    size_t index = 0;
    size_t offset = 0;
    while (remaining > 0) {
        const size_t size = kj::min(remaining, Backlog::ration(rpc::MAX_WRITE_BYTES));
        outbox->throwIfFailed();
        if (!outbox->hasRoomFor(size)) {
            co_await outbox->changed.wait();
            continue;
        }
        outbox->send(size, [&](capnp::Data::Builder data) {
            for (size_t filled = 0; filled < size;) {
                const size_t count = kj::min(size - filled, pieces[index].size() - offset);
                if (count > 0) std::memcpy(data.begin() + filled, pieces[index].begin() + offset, count);
                filled += count;
                offset += count;
                if (offset == pieces[index].size()) {
                    ++index;
                    offset = 0;
                }
            }
        });
        remaining -= size;
    }
}

void RemoteStream::shutdownWrite() {
    outbox->end();
}

kj::Promise<void> RemoteStream::whenDelivered() {
    while (!outbox->idle()) {
        outbox->throwIfFailed();
        co_await outbox->changed.wait();
    }
}

kj::Promise<void> RemoteStream::whenReaderGone() {
    return outbox->peer.closedRequest(capnp::MessageSize{2, 0}).send().then([](auto&&) {}, [](kj::Exception&&) {});
}

kj::Promise<void> RemoteStream::whenWriteDisconnected() {
    while (!inbox->senderGone || !inbox->empty()) co_await inbox->changed.wait();
}

} // namespace airlock
