#include "guest/net/listener.h"

#include "guest/trust/root_directory.h"

#include <kj/async-unix.h>
#include <kj/debug.h>

#include <cerrno>
#include <cstring>
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

namespace airlock::guest {
namespace {

constexpr auto acceptRetryDelay = 100 * kj::MILLISECONDS;

} // namespace

kj::AutoCloseFd openSocket(int family, int type, int protocol) {
    int fd = -1;
    KJ_SYSCALL(fd = socket(family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, protocol));
    return kj::AutoCloseFd(fd);
}

kj::AutoCloseFd bindSocket(const SocketAddress& address, int type) {
    auto fd = openSocket(address.any.sa_family, type);
    const int on = 1;
    const uint16_t port = ntohs(address.v4.sin_port);
    KJ_SYSCALL(setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on));
    KJ_SYSCALL(bind(fd, &address.any, address.size()), "cannot listen in the guest", port);
    if (type == SOCK_DGRAM) return fd;
    KJ_SYSCALL(listen(fd, SOMAXCONN));
    return fd;
}

kj::AutoCloseFd bindUnixSocket(kj::StringPtr path) {
    const auto real = RootDirectory("/").resolve(path.cStr());
    std::error_code failure;
    create_directories(real.parent_path(), failure);
    KJ_REQUIRE(!failure, "cannot create the directory of a forwarded socket", path, failure.message());
    if (is_socket(real)) remove(real);
    KJ_REQUIRE(!exists(real), "a file is in the way of a forwarded socket; remove it or choose another path", path);

    // Bind through the directory's descriptor, since resolving symlinks may have made the path too long for sun_path.
    int opened = -1;
    KJ_SYSCALL(opened = open(real.parent_path().c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC), path);
    const kj::AutoCloseFd directory(opened);
    const auto shortPath = kj::str("/proc/self/fd/", opened, "/", real.filename().c_str());
    sockaddr_un address{.sun_family = AF_UNIX};
    KJ_REQUIRE(shortPath.size() < sizeof address.sun_path, "the name of a forwarded socket is too long", path);
    std::memcpy(address.sun_path, shortPath.cStr(), shortPath.size());

    auto fd = openSocket(AF_UNIX, SOCK_STREAM);
    KJ_SYSCALL(bind(fd, reinterpret_cast<const sockaddr*>(&address), sizeof address), path);
    KJ_SYSCALL(chmod(real.c_str(), 0666), path);
    KJ_SYSCALL(listen(fd, SOMAXCONN));
    return fd;
}

kj::Promise<void> serveClients(kj::AsyncIoContext& io, kj::AutoCloseFd listener,
                               kj::Function<kj::Promise<void>(kj::AutoCloseFd)> serve) {
    kj::UnixEventPort::FdObserver observer(io.unixEventPort, listener, kj::UnixEventPort::FdObserver::OBSERVE_READ);
    LogFailures logFailures;
    kj::TaskSet clients(logFailures);
    for (;;) {
        const int client = accept4(listener, nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (client >= 0) {
            clients.add(serve(kj::AutoCloseFd(client)));
        } else if (errno == EAGAIN) {
            co_await observer.whenBecomesReadable();
        } else {
            // Short of descriptors or memory. The client stays in the backlog meanwhile.
            KJ_LOG(WARNING, "cannot accept a connection", std::strerror(errno));
            co_await io.provider->getTimer().afterDelay(acceptRetryDelay);
        }
    }
}

kj::Promise<void> pollOthers(kj::AsyncIoContext& io) {
    return io.provider->getTimer().afterDelay(0 * kj::SECONDS);
}

void LogFailures::taskFailed(kj::Exception&& exception) {
    if (exception.getType() != kj::Exception::Type::DISCONNECTED) KJ_LOG(WARNING, "network task failed", exception);
}

} // namespace airlock::guest
