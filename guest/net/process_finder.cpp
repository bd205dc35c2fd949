#include "guest/net/process_finder.h"

#include "guest/net/bounds.h"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <cstring>
#include <dirent.h>
#include <fcntl.h>
#include <limits>
#include <linux/inet_diag.h>
#include <linux/netlink.h>
#include <linux/sock_diag.h>
#include <unistd.h>
#include <vector>

namespace airlock::guest {
namespace {

std::string procPath(pid_t pid, const char* entry) {
    return "/proc/" + std::to_string(pid) + entry;
}

std::string linkOf(uint32_t inode) {
    return "socket:[" + std::to_string(inode) + "]";
}

/// The numbered entries of a directory. The newest process or descriptor usually has the highest.
std::vector<int> newestFirst(const std::string& directory) {
    std::vector<int> numbers;
    DIR* listing = opendir(directory.c_str());
    if (listing == nullptr) return numbers;
    KJ_DEFER(closedir(listing));
    while (const dirent* entry = readdir(listing)) {
        if (entry->d_name[0] >= '0' && entry->d_name[0] <= '9') numbers.push_back(std::atoi(entry->d_name));
    }
    std::ranges::sort(numbers, std::greater());
    return numbers;
}

void fillIn(const SocketAddress& endpoint, __be32* address, __be16& port) {
    port = endpoint.v4.sin_port;
    if (endpoint.any.sa_family == AF_INET) {
        address[0] = endpoint.v4.sin_addr.s_addr;
    } else {
        std::memcpy(address, &endpoint.v6.sin6_addr, sizeof(in6_addr));
    }
}

} // namespace

// On a kernel without socket diagnostics, every lookup fails and no process is named.
ProcessFinder::ProcessFinder()
    : diagnostics(socket(AF_NETLINK, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, NETLINK_SOCK_DIAG)) {}

pid_t ProcessFinder::ownerOf(const SocketAddress& client, const SocketAddress& server) {
    return holderOf(inodeOf(client, server));
}

bool ProcessFinder::isOurs(uint32_t inode) {
    int budget = std::numeric_limits<int>::max();
    return search(getpid(), linkOf(inode), budget);
}

void ProcessFinder::describe(pid_t pid, rpc::ProcessHint::Builder hint) {
    hint.setPid(pid);
    hint.setName(nameOf(pid).c_str());
    hint.setCommandLine(commandLineOf(pid).c_str());
}

pid_t ProcessFinder::holderOf(uint32_t inode) {
    if (inode == 0) return 0;
    const auto link = linkOf(inode);
    // A program that connects often uses the same descriptor again, or the next.
    if (holds(lastPid, lastDescriptor, link) || holds(lastPid, lastDescriptor + 1, link)) return lastPid;
    int budget = bounds::descriptorsSearched;
    if (search(lastPid, link, budget)) return lastPid;
    budget = bounds::descriptorsSearched;
    for (const pid_t pid : newestFirst("/proc")) {
        if (--budget < 0) break;
        if (pid != lastPid && search(pid, link, budget)) return pid;
    }
    return 0;
}

pid_t ProcessFinder::peerOf(int socket) {
    SocketAddress server;
    SocketAddress client;
    socklen_t size = sizeof server;
    if (getsockname(socket, &server.any, &size) != 0) return 0;
    if (server.any.sa_family != AF_UNIX) {
        return getpeername(socket, &client.any, &size) == 0 ? ownerOf(client, server) : 0;
    }
    ucred peer{};
    size = sizeof peer;
    return getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 ? peer.pid : 0;
}

std::string ProcessFinder::nameOf(pid_t pid) {
    const kj::AutoCloseFd file(open(procPath(pid, "/comm").c_str(), O_RDONLY | O_CLOEXEC));
    std::array<char, 64> line{};
    const ssize_t size = read(file, line.data(), line.size());
    return size > 0 ? std::string(line.data(), size - 1) : "";
}

std::string ProcessFinder::commandLineOf(pid_t pid) {
    const kj::AutoCloseFd file(open(procPath(pid, "/cmdline").c_str(), O_RDONLY | O_CLOEXEC));
    std::string line(512, '\0');
    line.resize(std::max<ssize_t>(read(file, line.data(), line.size()), 0));
    line.erase(line.find_last_not_of('\0') + 1);
    std::ranges::replace(line, '\0', ' ');
    return line;
}

uint32_t ProcessFinder::inodeOf(const SocketAddress& client, const SocketAddress& server) {
    struct {
        nlmsghdr header;
        inet_diag_req_v2 body;
    } request{{.nlmsg_len = sizeof request, .nlmsg_type = SOCK_DIAG_BY_FAMILY, .nlmsg_flags = NLM_F_REQUEST},
              {.sdiag_family = static_cast<uint8_t>(client.any.sa_family), .sdiag_protocol = IPPROTO_TCP}};
    auto& id = request.body.id;
    fillIn(client, id.idiag_src, id.idiag_sport);
    fillIn(server, id.idiag_dst, id.idiag_dport);
    id.idiag_cookie[0] = id.idiag_cookie[1] = INET_DIAG_NOCOOKIE;

    struct {
        nlmsghdr header;
        inet_diag_msg body;
    } reply{};
    if (send(diagnostics, &request, sizeof request, 0) < 0 || recv(diagnostics, &reply, sizeof reply, 0) < 0) return 0;
    // Failing an exact match, the kernel offers a listener on the client's port.
    const bool found = reply.header.nlmsg_type == SOCK_DIAG_BY_FAMILY && reply.body.id.idiag_dport == id.idiag_dport;
    return found ? reply.body.idiag_inode : 0;
}

bool ProcessFinder::holds(pid_t pid, int descriptor, const std::string& link) {
    std::array<char, 32> target{};
    const auto path = procPath(pid, "/fd/") + std::to_string(descriptor);
    if (readlink(path.c_str(), target.data(), target.size() - 1) < 0 || link != target.data()) return false;
    lastPid = pid;
    lastDescriptor = descriptor;
    return true;
}

bool ProcessFinder::search(pid_t pid, const std::string& link, int& budget) {
    for (const int descriptor : newestFirst(procPath(pid, "/fd"))) {
        if (--budget < 0) break;
        if (holds(pid, descriptor, link)) return true;
    }
    return false;
}

} // namespace airlock::guest
