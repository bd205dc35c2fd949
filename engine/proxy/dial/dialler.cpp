#include "engine/proxy/dial/dialler.h"

#include "engine/base/error.h"
#include "engine/base/system.h"
#include "engine/proxy/base/limits.h"

#include <algorithm>
#include <arpa/inet.h>
#include <cstring>
#include <fcntl.h>
#include <list>
#include <memory>
#include <mutex>
#include <netdb.h>
#include <netinet/tcp.h>
#include <thread>

namespace airlock {
namespace {

using Addresses = std::vector<std::string>;
using Io = kj::LowLevelAsyncIoProvider;
constexpr unsigned preparedSocket = Io::ALREADY_CLOEXEC | Io::ALREADY_NONBLOCK;

std::shared_ptr<addrinfo> lookUp(const std::string& name, const char* port, int flags) {
    const addrinfo hints{.ai_flags = flags, .ai_socktype = SOCK_STREAM};
    addrinfo* found = nullptr;
    if (const int code = getaddrinfo(name.c_str(), port, &hints, &found)) {
        throw Error("cannot resolve " + name + ": " + gai_strerror(code));
    }
    return {found, freeaddrinfo};
}

Addresses addressesOf(const std::string& name) {
    Addresses addresses;
    const auto found = lookUp(name, nullptr, 0);
    for (const auto* entry = found.get(); entry; entry = entry->ai_next) {
        char text[NI_MAXHOST];
        if (getnameinfo(entry->ai_addr, entry->ai_addrlen, text, sizeof text, nullptr, 0, NI_NUMERICHOST) == 0 &&
            !std::ranges::contains(addresses, text)) {
            addresses.emplace_back(text);
        }
    }
    return addresses;
}

/// KJ's own resolver joins its thread when a lookup is dropped, which would freeze the event loop.
class SystemResolver final : public Resolver {
public:
    kj::Promise<Addresses> resolve(std::string name) override {
        auto pair = kj::newPromiseAndCrossThreadFulfiller<Addresses>();
        const std::lock_guard lock(queue->mutex);
        queue->jobs.remove_if([](const Job& job) { return !job.answer->isWaiting(); });
        queue->jobs.push_back({std::move(name), kj::mv(pair.fulfiller)});
        if (queue->workers < limits::resolverThreads) {
            std::thread(work, queue).detach();
            ++queue->workers;
        }
        return kj::mv(pair.promise);
    }

private:
    struct Job {
        std::string name;
        kj::Own<kj::CrossThreadPromiseFulfiller<Addresses>> answer;
    };
    struct Queue {
        std::mutex mutex;
        std::list<Job> jobs;
        size_t workers = 0;
    };

    static void work(const std::shared_ptr<Queue>& queue) {
        std::unique_lock lock(queue->mutex);
        while (!queue->jobs.empty()) {
            auto job = std::move(queue->jobs.front());
            queue->jobs.pop_front();
            lock.unlock();
            try {
                if (job.answer->isWaiting()) job.answer->fulfill(addressesOf(job.name));
            } catch (...) {
                job.answer->reject(kj::getCaughtExceptionAsKj());
            }
            lock.lock();
        }
        --queue->workers;
    }

    std::shared_ptr<Queue> queue = std::make_shared<Queue>();
};

kj::AutoCloseFd makeSocket(int family) {
    auto socket = os::makeSocket(family);
    if (fcntl(socket, F_SETFL, O_NONBLOCK) != 0) throwSystemError("cannot set up a socket");
    return socket;
}

void switchOn(int socket, int level, int option) {
    const int on = 1;
    if (setsockopt(socket, level, option, &on, sizeof on) != 0) throwSystemError("cannot set up a socket");
}

class SystemDialler final : public Dialler {
public:
    explicit SystemDialler(Io& io) : io(io) {}

    kj::Promise<kj::Own<kj::AsyncIoStream>> dial(std::string address, uint16_t port) override {
        const auto target = lookUp(address, std::to_string(port).c_str(), AI_NUMERICHOST | AI_NUMERICSERV);
        auto socket = makeSocket(target->ai_family);
        switchOn(socket, IPPROTO_TCP, TCP_NODELAY);
        switchOn(socket, SOL_SOCKET, SO_KEEPALIVE);
        co_return co_await io.wrapConnectingSocketFd(kj::mv(socket), target->ai_addr, target->ai_addrlen,
                                                     preparedSocket);
    }

private:
    Io& io;
};

} // namespace

kj::Own<Resolver> systemResolver() {
    return kj::heap<SystemResolver>();
}

kj::Own<Dialler> systemDialler(Io& io) {
    return kj::heap<SystemDialler>(io);
}

kj::Promise<kj::Own<kj::AsyncIoStream>> dialUnixSocket(Io& io, std::filesystem::path path) {
    const auto directory = os::openDirectoryAt(AT_FDCWD, path.parent_path().c_str(), true);
    auto socket = makeSocket(AF_UNIX);
    if (directory.get() < 0 || os::connectIn(socket, directory, path.filename().c_str()) != 0) {
        throwSystemError("cannot connect to " + path.string());
    }
    co_return io.wrapSocketFd(kj::mv(socket), preparedSocket);
}

kj::AutoCloseFd bindLoopback(uint16_t port, const std::string& purpose, bool isIpv6) {
    auto socket = makeSocket(isIpv6 ? AF_INET6 : AF_INET);
    switchOn(socket, SOL_SOCKET, SO_REUSEADDR);
    switchOn(socket, IPPROTO_TCP, TCP_NODELAY);
    const sockaddr_in address{.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    const sockaddr_in6 address6{.sin6_family = AF_INET6, .sin6_port = htons(port), .sin6_addr = in6addr_loopback};
    if ((isIpv6 ? bind(socket, reinterpret_cast<const sockaddr*>(&address6), sizeof address6)
                : bind(socket, reinterpret_cast<const sockaddr*>(&address), sizeof address)) != 0 ||
        listen(socket, SOMAXCONN) != 0) {
        const int error = errno;
        const auto failure =
            purpose + ": cannot listen on " + (isIpv6 ? "[::1]:" : "127.0.0.1:") + std::to_string(port);
        if (error == EADDRINUSE) {
            throw withObstacle(
                Error(failure + ": the port is already in use. Stop what uses it, or choose another host port."),
                {Obstacle::Kind::Port, std::to_string(port)});
        }
        if (error == EACCES) throw Error(failure + ": permission denied. Choose a host port above 1023.");
        throwSystemError(failure, error);
    }
    return socket;
}

kj::Own<kj::ConnectionReceiver> listenOnLoopback(Io& io, uint16_t port, const std::string& purpose, bool isIpv6) {
    return io.wrapListenSocketFd(bindLoopback(port, purpose, isIpv6), preparedSocket);
}

} // namespace airlock
