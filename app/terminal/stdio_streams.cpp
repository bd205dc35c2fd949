#include "app/terminal/stdio_streams.h"

#include "engine/base/error.h"
#include "engine/base/system.h"

#include <kj/io.h>

#include <csignal>
#include <poll.h>
#include <sys/socket.h>
#include <thread>
#include <unistd.h>
#include <vector>

namespace airlock {
namespace {

void awaitRoom(int descriptor) {
    pollfd watched{.fd = descriptor, .events = POLLOUT};
    poll(&watched, 1, -1);
}

/// Copies to the end of the input. Returns the errno of a failed write, or 0.
int copyAll(int from, int to) {
    std::vector<char> buffer(65536);
    for (;;) {
        // A reader that has gone is noticed at once, not at the next write.
        pollfd watched[]{{.fd = from, .events = POLLIN}, {.fd = to}};
        poll(watched, 2, -1);
        if (watched[1].revents != 0) return EPIPE;
        const ssize_t count = read(from, buffer.data(), buffer.size());
        if (count == 0 || (count < 0 && errno != EAGAIN && errno != EINTR)) return 0;
        for (ssize_t done = 0; done < count;) {
            const ssize_t written = write(to, buffer.data() + done, count - done);
            if (written < 0 && errno != EAGAIN && errno != EINTR) return errno;
            if (written < 0) awaitRoom(to);
            if (written > 0) done += written;
        }
    }
}

/// The thread is detached because nothing can interrupt its read or write. It owns all that it uses.
template <typename Work>
kj::Own<kj::AsyncIoStream> startThread(kj::AsyncIoContext& io, Work work) {
    auto [ours, theirs] = os::makeSocketPair();
    std::thread([socket = theirs.release(), work] { work(kj::AutoCloseFd(socket)); }).detach();
    return io.lowLevelProvider->wrapSocketFd(kj::mv(ours));
}

} // namespace

kj::Own<kj::AsyncInputStream> readStandardInput(kj::AsyncIoContext& io) {
    return startThread(io, [](int socket) {
        // For a background job, reading the terminal then fails instead of suspending the sandbox.
        sigset_t set;
        sigemptyset(&set);
        sigaddset(&set, SIGTTIN);
        pthread_sigmask(SIG_BLOCK, &set, nullptr);
        copyAll(STDIN_FILENO, socket);
    });
}

StandardOutput::StandardOutput(int descriptor, kj::AsyncIoContext& io)
    : writeErrno(std::make_shared<std::atomic<int>>(0)) {
    socket =
        startThread(io, [descriptor, writeErrno = writeErrno](int from) { *writeErrno = copyAll(from, descriptor); });
}

kj::Promise<void> StandardOutput::finish() {
    char byte = 0;
    // The thread closes its end when it is done. If it left data unread, that shows as a reset.
    co_await kj::evalNow([&] {
        socket->shutdownWrite();
        return socket->tryRead(&byte, 1, 1).ignoreResult();
    }).catch_([](kj::Exception&&) {});
    // EIO is a terminal that has hung up.
    if (const int number = *writeErrno; number != 0 && number != EPIPE && number != ECONNRESET && number != EIO) {
        throwSystemError("cannot write the command's output", number);
    }
}

void StandardOutput::finishNow(std::string_view last, int milliseconds) {
    pollfd watched{.fd = socket->getFd().orDefault(-1), .events = POLLOUT};
    poll(&watched, 1, milliseconds);
    send(watched.fd, last.data(), last.size(), MSG_NOSIGNAL); // fails after finish(), when nothing is left to write
    shutdown(watched.fd, SHUT_WR);
    watched.events = POLLIN;
    poll(&watched, 1, milliseconds);
}

} // namespace airlock
