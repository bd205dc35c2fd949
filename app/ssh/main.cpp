// airlock-ssh key DIRECTORY: makes the host key there.
// airlock-ssh serve DIRECTORY: serves SSH on stdin and stdout, with a control connection as descriptor 3.

#include "app/ssh/host_key.h"
#include "app/ssh/ssh_server.h"
#include "engine/base/error.h"
#include "engine/base/files.h"
#include "engine/base/system.h"

#include <csignal>
#include <cstdio>
#include <fcntl.h>
#include <sys/socket.h>
#include <thread>
#include <unistd.h>

namespace airlock {
namespace {

constexpr int controlDescriptor = 3;
constexpr int socketBufferBytes = 1 << 20;

void copyUntilEnd(int source, int target) {
    std::string buffer(256 << 10, '\0');
    try {
        for (ssize_t count = 0; (count = os::retry([&] { return read(source, buffer.data(), buffer.size()); })) > 0;)
            writeAll(target, {buffer.data(), static_cast<size_t>(count)}, "to ssh");
    } catch (const Error&) {
        shutdown(source, SHUT_RD);
    }
    shutdown(target, SHUT_WR);
}

/// libssh needs one socket, but a ProxyCommand has two pipes.
kj::AutoCloseFd socketOverStdio() {
    auto [near, far] = os::makeSocketPair();
    for (const int end : {near.get(), far.get()})
        setsockopt(end, SOL_SOCKET, SO_SNDBUF, &socketBufferBytes, sizeof socketBufferBytes);
    const int pumped = far.release();
    std::thread(copyUntilEnd, STDIN_FILENO, pumped).detach();
    std::thread(copyUntilEnd, pumped, STDOUT_FILENO).detach();
    fcntl(near, F_SETFL, O_NONBLOCK);
    return kj::mv(near);
}

void run(const std::vector<std::string>& words) {
    if (words.size() != 2) throw Error("use `airlock ssh-config`");
    const auto key = provideHostKey(words[1]);
    if (words[0] != "serve") return;
    auto io = kj::setupAsyncIo();
    ControlClient sandbox({kj::AutoCloseFd(controlDescriptor)}, io);
    serveSsh(socketOverStdio(), key, sandbox, io);
}

} // namespace
} // namespace airlock

int main(int count, char** arguments) {
    std::signal(SIGPIPE, SIG_IGN);
    airlock::os::tuneAllocator();
    try {
        airlock::run({arguments + 1, arguments + count});
        return 0;
    } catch (...) {
        std::fprintf(stderr, "airlock: %s\n", airlock::describeCurrentException().c_str());
        return 1;
    }
}
