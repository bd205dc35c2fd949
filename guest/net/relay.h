// Carries one connection between a program in the guest and the host.
//
// Each direction has back-pressure and ends on its own. What was sent before a close or an abort
// arrives first, and an abort never looks like a clean end.
#pragma once

#include "schema/remote_stream.h"

namespace airlock::guest {

/// The guest's side of a connection. Destroying it before both directions have ended is a reset.
class GuestEnd : public kj::AsyncOutputStream {
public:
    using Pieces = kj::ArrayPtr<const kj::ArrayPtr<const kj::byte>>;

    /// The next data, valid until the next call. Empty at a clean end. Fails after a reset.
    virtual kj::Promise<Pieces> read() = 0;
    /// Resolves once a reset can no longer overtake what was written, or the program is gone.
    virtual kj::Promise<void> whenDelivered() = 0;
    /// Half-closes, and waits like whenDelivered().
    virtual kj::Promise<void> end() = 0;
    /// Whether the program is known to read no more: a write failed, or whenWriteDisconnected() resolved.
    virtual bool isGone() const = 0;

    using kj::AsyncOutputStream::write;
    kj::Promise<void> write(Pieces pieces) final;

protected:
    static kj::Exception connectionReset();
};

/// Resolves when the connection is over, however it ended. The caller then destroys both ends.
kj::Promise<void> relay(GuestEnd& guest, RemoteStream& host);

} // namespace airlock::guest
