// A KJ stream over a pair of ByteSinks, with back-pressure and half-close.
//
// It never holds more than the window of incoming data, whatever the other end does. Destroying it
// after shutdownWrite() is a clean close: what was written still arrives. Destroying it before is
// an abort, and the other end's read fails with DISCONNECTED once it has read what came before.
#pragma once

#include "schema/stream.capnp.h"

#include <kj/async-io.h>

namespace airlock {

class RemoteStream final : public kj::AsyncIoStream {
public:
    RemoteStream();
    ~RemoteStream() noexcept(false);

    /// The capability through which the other end feeds this stream. Call it once, or never for a
    /// stream that is only written.
    rpc::ByteSink::Client makeSink();

    /// Where writes go. `peer` must be a capability of an RPC session, or a promise for one.
    void sendTo(rpc::ByteSink::Client peer);

    kj::Promise<size_t> tryRead(void* buffer, size_t minBytes, size_t maxBytes) override;
    /// Writes incoming data straight from the RPC messages.
    kj::Promise<uint64_t> pumpTo(kj::AsyncOutputStream& output, uint64_t amount = kj::maxValue) override;

    /// Resolves as soon as the window has let all of the data be sent.
    kj::Promise<void> write(const void* buffer, size_t size) override;
    kj::Promise<void> write(kj::ArrayPtr<const kj::ArrayPtr<const kj::byte>> pieces) override;
    void shutdownWrite() override;

    /// Resolves once the other end has consumed all that was written. Call it after shutdownWrite().
    kj::Promise<void> whenDelivered();

    /// Resolves once the other end has stopped reading. Call it at most once.
    kj::Promise<void> whenReaderGone();

    /// Resolves once the other end has dropped the sink, which means that it no longer reads, and everything that it
    /// sent has been read here.
    kj::Promise<void> whenWriteDisconnected() override;

private:
    class Inbox;
    class Sink;
    class Outbox;
    kj::Own<Inbox> inbox;
    kj::Own<Outbox> outbox;
};

} // namespace airlock
