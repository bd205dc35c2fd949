#include "guest/net/dns_server.h"

#include "guest/net/bounds.h"
#include "guest/net/byte_order.h"
#include "guest/net/dns_answer.h"
#include "guest/net/listener.h"

#include <kj/async-unix.h>

#include <array>

namespace airlock::guest {
namespace {

kj::Promise<void> serveDatagrams(kj::AsyncIoContext& io, kj::AutoCloseFd socket, NameTable& names) {
    kj::UnixEventPort::FdObserver observer(io.unixEventPort, socket, kj::UnixEventPort::FdObserver::OBSERVE_READ);
    std::array<kj::byte, bounds::dnsQueryBytes> query{};
    for (unsigned count = 1;; ++count) {
        SocketAddress client;
        socklen_t clientSize = sizeof client;
        const ssize_t size = recvfrom(socket, query.data(), query.size(), 0, &client.any, &clientSize);
        if (size < 0) {
            co_await observer.whenBecomesReadable();
            continue;
        }
        // A reply that cannot be sent is a lost datagram, and the client asks again.
        const auto reply = answerDnsQuery({query.data(), static_cast<size_t>(size)}, names);
        if (!reply.empty()) sendto(socket, reply.data(), reply.size(), 0, &client.any, clientSize);
        if (count % bounds::batch == 0) co_await pollOthers(io);
    }
}

/// False once the client has no more queries.
kj::Promise<bool> answerNext(kj::AsyncIoStream& client, NameTable& names) {
    std::array<kj::byte, 2> length{};
    if (co_await client.tryRead(length.data(), length.size(), length.size()) < length.size()) co_return false;
    auto query = kj::heapArray<kj::byte>(load16(length.data()));
    co_await client.read(query.begin(), query.size());
    auto reply = answerDnsQuery(query, names);
    if (reply.empty()) co_return false;
    store16(length.data(), static_cast<uint16_t>(reply.size()));
    reply.insert(reply.begin(), length.begin(), length.end());
    co_await client.write(reply.data(), reply.size());
    co_return true;
}

kj::Promise<void> serveStream(kj::AsyncIoContext& io, kj::AutoCloseFd socket, NameTable& names) {
    auto client = io.lowLevelProvider->wrapSocketFd(kj::mv(socket));
    for (bool more = true; more;) {
        auto idle = io.provider->getTimer().afterDelay(bounds::dnsIdleSeconds * kj::SECONDS).then([] { return false; });
        more = co_await answerNext(*client, names).exclusiveJoin(kj::mv(idle));
    }
}

} // namespace

kj::Promise<void> serveDns(kj::AsyncIoContext& io, const SocketAddress& address, NameTable& names) {
    auto streams = serveClients(io, bindSocket(address, SOCK_STREAM), [&io, &names](kj::AutoCloseFd client) {
        return serveStream(io, kj::mv(client), names);
    });
    return serveDatagrams(io, bindSocket(address, SOCK_DGRAM), names).exclusiveJoin(kj::mv(streams));
}

} // namespace airlock::guest
