#include "guest/net/listeners.h"

#include "guest/net/bounds.h"

#include <algorithm>
#include <arpa/inet.h>
#include <csignal>
#include <cstring>
#include <linux/inet_diag.h>
#include <linux/netlink.h>
#include <netinet/tcp.h>
#include <ranges>
#include <unistd.h>

namespace airlock::guest {
namespace {

SocketAddress addressIn(const inet_diag_msg& socket) {
    if (socket.idiag_family == AF_INET)
        return SocketAddress::ipv4(ntohl(socket.id.idiag_src[0]), ntohs(socket.id.idiag_sport));
    SocketAddress address{.v6 = {.sin6_family = AF_INET6, .sin6_port = socket.id.idiag_sport}};
    std::memcpy(&address.v6.sin6_addr, socket.id.idiag_src, sizeof(in6_addr));
    return address;
}

std::string hostOf(const SocketAddress& address) {
    char text[INET6_ADDRSTRLEN] = "";
    const bool isIpv4 = address.any.sa_family == AF_INET;
    inet_ntop(address.any.sa_family, isIpv4 ? static_cast<const void*>(&address.v4.sin_addr) : &address.v6.sin6_addr,
              text, sizeof text);
    return text;
}

} // namespace

std::map<uint32_t, SocketAddress> listeningSockets() {
    static const kj::AutoCloseFd diagnostics(socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_SOCK_DIAG));
    // The older form of the request, which gives both IP versions in one pass.
    const struct {
        nlmsghdr header;
        inet_diag_req body;
    } request{{.nlmsg_len = sizeof request, .nlmsg_type = TCPDIAG_GETSOCK, .nlmsg_flags = NLM_F_REQUEST | NLM_F_DUMP},
              {.idiag_states = 1 << TCP_LISTEN}};
    std::map<uint32_t, SocketAddress> sockets;
    if (send(diagnostics, &request, sizeof request, 0) < 0) return sockets;
    alignas(nlmsghdr) static char buffer[32768];
    for (ssize_t size = 0; (size = recv(diagnostics, buffer, sizeof buffer, MSG_DONTWAIT)) > 0;) {
        for (auto* header = reinterpret_cast<nlmsghdr*>(buffer); NLMSG_OK(header, size);
             header = NLMSG_NEXT(header, size)) {
            if (header->nlmsg_type != TCPDIAG_GETSOCK) return sockets;
            const auto& found = *static_cast<const inet_diag_msg*>(NLMSG_DATA(header));
            if (sockets.size() < bounds::listeners) sockets[found.idiag_inode] = addressIn(found);
        }
    }
    return sockets;
}

kj::Promise<void> Listeners::whenChanged() {
    for (;; co_await timer.afterDelay(bounds::listenerCheckSeconds * kj::SECONDS)) {
        const auto sockets = listeningSockets();
        const auto inodes = std::views::keys(sockets);
        if (std::ranges::equal(inodes, reported)) continue;
        reported.assign(inodes.begin(), inodes.end());
        co_return;
    }
}

void Listeners::describe(rpc::GuestNetwork::ListenersResults::Builder results) {
    auto sockets = listeningSockets();
    std::erase_if(holders, [&](const auto& known) { return !sockets.contains(known.first); });
    for (const uint32_t inode : std::views::keys(sockets)) {
        // A server that has daemonized has a different PID by now.
        if (!holders.contains(inode) || (holders[inode] != 0 && kill(holders[inode], 0) != 0))
            holders[inode] = processes.isOurs(inode) ? getpid() : processes.holderOf(inode);
    }
    std::erase_if(sockets, [&](const auto& socket) { return holders[socket.first] == getpid(); });
    auto list = results.initListeners(sockets.size());
    unsigned index = 0;
    for (const auto& [inode, address] : sockets) {
        auto listener = list[index++];
        listener.setPort(ntohs(address.v4.sin_port));
        listener.setAddress(hostOf(address).c_str());
        if (const pid_t pid = holders[inode]; pid != 0) ProcessFinder::describe(pid, listener.initProcess());
    }
}

} // namespace airlock::guest
