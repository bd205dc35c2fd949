#include "guest/ports.h"

#include "guest/filesystem.h"
#include "schema/supervisor.capnp.h"

#include <chrono>
#include <fcntl.h>
#include <poll.h>
#include <sys/socket.h>
#include <thread>

#include <linux/vm_sockets.h>

namespace airlock::guest {
namespace {

constexpr std::chrono::seconds maxWait{30};

kj::AutoCloseFd tryOpenPort(std::string_view name) {
    std::error_code ignored;
    for (const auto& entry : std::filesystem::directory_iterator("/sys/class/virtio-ports", ignored)) {
        if (readFile(entry.path() / "name") != std::string(name) + "\n") continue;
        auto port = openFile("/dev" / entry.path().filename(), O_RDWR | O_NONBLOCK);
        // Until the host is connected, a read would report the end of the stream.
        pollfd state{.fd = port, .events = POLLIN};
        if (poll(&state, 1, 0) >= 0 && (state.revents & POLLHUP) == 0) return port;
    }
    return nullptr;
}

kj::AutoCloseFd listenOnVsock(uint32_t port) {
    kj::AutoCloseFd listener(check(socket(AF_VSOCK, SOCK_STREAM | SOCK_CLOEXEC, 0),
                                   "use vsock, for which the kernel needs CONFIG_VIRTIO_VSOCKETS"));
    const sockaddr_vm address{.svm_family = AF_VSOCK, .svm_port = port, .svm_cid = VMADDR_CID_ANY};
    check(bind(listener, reinterpret_cast<const sockaddr*>(&address), sizeof address), "bind a vsock port");
    check(listen(listener, 1), "listen on a vsock port");
    return listener;
}

} // namespace

kj::AutoCloseFd openPort(std::string_view name) {
    // The driver learns of a port, its name and its connection in three steps, and announces only
    // the first two. All are usually over before init starts.
    const auto deadline = std::chrono::steady_clock::now() + maxWait;
    for (;;) {
        if (auto port = tryOpenPort(name); port != nullptr) return port;
        if (std::chrono::steady_clock::now() > deadline) {
            errno = ETIMEDOUT;
            check(-1, "open the port " + std::string(name) + ", for which the kernel needs CONFIG_VIRTIO_CONSOLE");
        }
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
}

HostStreams openHostStreams() {
    // The kernel passes unknown command-line options to init as environment variables.
    const char* transport = getenv("airlock_transport");
    if (transport == nullptr || std::string_view(transport) != "vsock") {
        return {openPort("airlock.control"), openPort("airlock.network")};
    }
    // Each port accepts one connection. Nothing else runs in the guest yet, so that connection is the host's.
    const auto control = listenOnVsock(rpc::CONTROL_PORT);
    const auto network = listenOnVsock(rpc::NETWORK_PORT);
    const auto acceptOn = [](int listener) {
        return kj::AutoCloseFd(check(accept4(listener, nullptr, nullptr, SOCK_CLOEXEC), "accept the host"));
    };
    return {acceptOn(control), acceptOn(network)};
}

} // namespace airlock::guest
