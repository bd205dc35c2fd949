// A TCP or UDP endpoint of either IP version, in the kernel's form.
#pragma once

#include <netinet/in.h>

#include <cstdint>

namespace airlock::guest {

/// `nameserverAddress` as a number. It is the guest's only address besides loopback.
inline constexpr uint32_t guestAddress = 0x0a000001;

union SocketAddress {
    sockaddr_in6 v6{};
    sockaddr_in v4;
    sockaddr any;

    static SocketAddress ipv4(uint32_t address, uint16_t port) {
        return {.v4 = {.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(address)}}};
    }

    static SocketAddress loopback(int family, uint16_t port) {
        if (family == AF_INET) return ipv4(INADDR_LOOPBACK, port);
        return {.v6 = {.sin6_family = AF_INET6, .sin6_port = htons(port), .sin6_addr = in6addr_loopback}};
    }

    socklen_t size() const { return any.sa_family == AF_INET ? sizeof v4 : sizeof v6; }
};

} // namespace airlock::guest
