// How the proxy reaches the network. Tests inject their own implementations.
#pragma once

#include <kj/async-io.h>

#include <filesystem>
#include <string>
#include <vector>

namespace airlock {

class Resolver {
public:
    virtual ~Resolver() noexcept(false) = default;
    /// The addresses of a name, as text, best first. Throws if it has none.
    virtual kj::Promise<std::vector<std::string>> resolve(std::string name) = 0;
};

class Dialler {
public:
    virtual ~Dialler() noexcept(false) = default;
    /// A TCP connection. `address` is never a name.
    virtual kj::Promise<kj::Own<kj::AsyncIoStream>> dial(std::string address, uint16_t port) = 0;
};

/// Runs getaddrinfo() on worker threads. Dropping a lookup, or the resolver, never blocks.
kj::Own<Resolver> systemResolver();
kj::Own<Dialler> systemDialler(kj::LowLevelAsyncIoProvider& io);

/// The path may be longer than sockaddr_un allows.
kj::Promise<kj::Own<kj::AsyncIoStream>> dialUnixSocket(kj::LowLevelAsyncIoProvider& io, std::filesystem::path path);

/// Listens on 127.0.0.1. If the port is in use, throws an Error that starts with `purpose`.
kj::AutoCloseFd bindLoopback(uint16_t port, const std::string& purpose, bool isIpv6 = false);
kj::Own<kj::ConnectionReceiver> listenOnLoopback(kj::LowLevelAsyncIoProvider& io, uint16_t port,
                                                 const std::string& purpose, bool isIpv6 = false);

} // namespace airlock
