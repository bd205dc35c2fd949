#include "guest/net/relay.h"

#include <kj/debug.h>

#include <array>

namespace airlock::guest {
namespace {

kj::Promise<bool> succeeds(kj::Promise<void> promise) {
    return promise.then([] { return true; }, [](kj::Exception&&) { return false; });
}

/// When either direction's promise resolves, the whole relay ends. So the direction that finishes first waits for the
/// other.
class Relay {
public:
    Relay(GuestEnd& guest, RemoteStream& host) : guest(guest), host(host) {}

    kj::Promise<void> toHost() {
        bool isHostReading = true;
        while (isHostReading) {
            const auto pieces = co_await guest.read();
            if (pieces.size() == 0) break;
            isHostReading = co_await succeeds(host.write(pieces));
        }
        if (isHostReading) host.shutdownWrite();
        if (--openDirections == 0) co_return;
        // A program that is stuck writing would never read what the host sent before it left.
        while (!isHostReading && (co_await guest.read()).size() > 0) {
        }
        co_await kj::Promise<void>(kj::NEVER_DONE);
    }

    kj::Promise<void> toGuest() {
        const bool ended =
            co_await succeeds(host.pumpTo(guest).ignoreResult().exclusiveJoin(guest.whenWriteDisconnected()));
        if (!guest.isGone()) {
            if (!ended) co_return co_await guest.whenDelivered();
            co_await guest.end();
        }
        if (--openDirections == 0) co_return;
        // Likewise a server that is stuck writing.
        if (guest.isGone()) co_await succeeds(discardFromHost());
        co_await kj::Promise<void>(kj::NEVER_DONE);
    }

private:
    kj::Promise<void> discardFromHost() {
        std::array<kj::byte, 4096> scrap{};
        while (co_await host.tryRead(scrap.data(), 1, scrap.size()) > 0) {
        }
    }

    GuestEnd& guest;
    RemoteStream& host;
    int openDirections = 2;
};

} // namespace

kj::Promise<void> GuestEnd::write(Pieces pieces) {
    for (const auto piece : pieces) co_await write(piece.begin(), piece.size());
}

kj::Exception GuestEnd::connectionReset() {
    return KJ_EXCEPTION(DISCONNECTED, "the program in the guest reset its connection");
}

kj::Promise<void> relay(GuestEnd& guest, RemoteStream& host) {
    Relay both(guest, host);
    co_await succeeds(both.toHost().exclusiveJoin(both.toGuest()));
}

} // namespace airlock::guest
