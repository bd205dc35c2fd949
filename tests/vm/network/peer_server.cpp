#include "tests/vm/network/peer.h"

#include <condition_variable>
#include <cstdio>
#include <memory>
#include <mutex>
#include <thread>
#include <unistd.h>
#include <utility>

namespace airlock::peer {
namespace {

/// How the last upload went, for the client to fetch over a second connection.
class Verdict {
public:
    void put(std::string text) {
        const std::lock_guard lock(mutex);
        verdict = std::move(text);
        changed.notify_all();
    }

    std::string take() {
        std::unique_lock lock(mutex);
        changed.wait(lock, [this] { return !verdict.empty(); });
        return std::exchange(verdict, "");
    }

private:
    std::mutex mutex;
    std::condition_variable changed;
    std::string verdict;
};

void answer(const Socket& client, Verdict& verdict) {
    auto request = client.receiveExactly(requestBytes);
    if (request.starts_with("GET ")) {
        while (!request.ends_with("\r\n\r\n")) request += client.receiveExactly(1);
        return client.send("HTTP/1.1 200 OK\r\nContent-Length: 0\r\nConnection: close\r\n\r\n");
    }
    switch (static_cast<Request>(request.back())) {
    case echo:
        for (std::string data; !(data = client.receive()).empty();) client.send(data);
        break;
    case answerAfterEnd: {
        const auto question = client.receiveRest();
        sleep(1);
        client.send("heard " + question + " ");
        break;
    }
    case sendBulk: client.sendBulk(); break;
    case sendThenReset:
        client.send("partial ");
        client.receiveExactly(1);
        client.resetOnClose();
        break;
    case endThenReceiveBulk: checked(shutdown(client.fd, SHUT_WR)); [[fallthrough]];
    case receiveBulk:
        if (request.back() == receiveBulk) client.send("!");
        verdict.put(client.receiveBulk(true));
        break;
    case report: client.send(verdict.take()); break;
    }
}

} // namespace

void serve(const Address& address, bool greets) {
    auto listener = std::make_unique<Socket>(socket(address.storage.ss_family, SOCK_STREAM, 0));
    checked(bind(listener->fd, address.get(), address.size));
    checked(listen(listener->fd, SOMAXCONN));
    std::thread([listener = std::move(listener), greets] {
        Verdict verdict;
        for (;;) {
            std::thread([fd = checked(accept(listener->fd, nullptr, nullptr)), greets, &verdict] {
                try {
                    const Socket client(static_cast<int>(fd));
                    if (greets) client.send("hello ");
                    answer(client, verdict);
                } catch (const std::runtime_error& failure) {
                    std::printf("a client left: %s\n", failure.what());
                }
            }).detach();
        }
    }).detach();
}

} // namespace airlock::peer
