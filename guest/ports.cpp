#include "guest/ports.h"

#include "guest/filesystem.h"

#include <chrono>
#include <fcntl.h>
#include <poll.h>
#include <thread>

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

} // namespace

kj::AutoCloseFd openPort(std::string_view name) {
    // The driver learns of a port, its name and its connection in three steps, and announces only
    // the first two. All are usually over before init starts.
    const auto deadline = std::chrono::steady_clock::now() + maxWait;
    for (;;) {
        if (auto port = tryOpenPort(name); port != nullptr) return port;
        if (std::chrono::steady_clock::now() > deadline) {
            errno = ETIMEDOUT;
            check(-1, "open the port " + std::string(name));
        }
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
}

} // namespace airlock::guest
