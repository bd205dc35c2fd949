#include "tests/vm/network/peer.h"

#include <arpa/inet.h>
#include <list>
#include <map>
#include <poll.h>
#include <stdexcept>
#include <vector>

namespace airlock::peer {
namespace {

void ask(const Socket& server, Request request) {
    server.send(std::string(requestBytes - 1, '\0') + static_cast<char>(request));
}

std::string lastWords(const Socket& server, std::string_view words) {
    server.send(words);
    checked(shutdown(server.fd, SHUT_WR));
    return server.receiveRest();
}

std::string fetchVerdict(const Address& address) {
    const Socket server(address);
    ask(server, report);
    return server.receive();
}

std::string exchange(const Address& address) {
    const Socket server(address);
    ask(server, echo);
    server.send("ping");
    return server.receiveExactly(4);
}

std::string awaitGreeting(const Address& address) {
    const Socket server(address);
    const auto greeting = server.receiveExactly(6);
    ask(server, echo);
    return greeting + lastWords(server, "ping");
}

std::string justListen(const Address& address) {
    return Socket(address).receiveRest();
}

std::string halfClose(const Address& address) {
    const Socket server(address);
    ask(server, answerAfterEnd);
    return lastWords(server, "question");
}

std::string download(const Address& address) {
    const Socket server(address);
    ask(server, sendBulk);
    return server.receiveBulk(true);
}

std::string downloadThroughSmallWindow(const Address& address) {
    const Socket server(socket(AF_INET, SOCK_STREAM, 0));
    const int bytes = 16384;
    checked(setsockopt(server.fd, SOL_SOCKET, SO_RCVBUF, &bytes, sizeof bytes));
    checked(connect(server.fd, address.get(), address.size));
    ask(server, sendBulk);
    return server.receiveBulk(false);
}

template <Request request>
std::string upload(const Address& address) {
    {
        const Socket server(address);
        ask(server, request);
        server.receive();
        server.sendBulk();
    }
    return fetchVerdict(address);
}

std::string sufferReset(const Address& address) {
    const Socket server(address);
    ask(server, sendThenReset);
    const auto start = server.receiveExactly(8);
    server.send("!");
    return start + server.receiveRest();
}

std::string causeReset(const Address& address) {
    {
        const Socket server(address);
        ask(server, receiveBulk);
        server.receiveExactly(1);
        server.resetOnClose();
    }
    return fetchVerdict(address);
}

/// Nearly as many as the host allows.
std::string holdMany(const Address& address) {
    std::list<Socket> servers;
    while (servers.size() < 1000) ask(servers.emplace_back(address), echo);
    size_t answered = 0;
    for (const auto& server : servers) server.send("ping");
    for (const auto& server : servers) answered += lastWords(server, "") == "ping<end>" ? 1 : 0;
    return std::to_string(answered);
}

/// While the host answers nothing: how many of 8,200 connections wait, once the last is refused.
std::string crowd(const Address& address) {
    std::list<Socket> sockets;
    std::vector<pollfd> attempts;
    while (sockets.size() < 8200) {
        attempts.push_back({sockets.emplace_back(socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0)).fd, POLLOUT});
        // A refusal may come at once.
        checked(connect(attempts.back().fd, address.get(), address.size) == 0 ? -1 : 0);
    }
    checked(poll(&attempts.back(), 1, -1));
    return std::to_string(attempts.size() - checked(poll(attempts.data(), attempts.size(), 0)));
}

/// The server closes first, so its side of each connection is the one left in TIME_WAIT.
std::string reusePort(const Address& address) {
    const Address local("0.0.0.0:20000");
    int answered = 0;
    for (int round = 0; round < 20; ++round) {
        const Socket server(socket(AF_INET, SOCK_STREAM, 0));
        const int on = 1;
        checked(setsockopt(server.fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on));
        checked(bind(server.fd, local.get(), local.size));
        // Until the last connection's final packets have passed, the kernel still has it.
        while (connect(server.fd, address.get(), address.size) != 0) checked(errno == EADDRNOTAVAIL ? 0 : -1);
        server.send("GET / HTTP/1.1\r\nHost: mock.test\r\nConnection: close\r\n\r\n");
        const auto reply = server.receiveRest();
        answered += reply.starts_with("HTTP/1.1 200") && reply.ends_with("<end>") ? 1 : 0;
    }
    return std::to_string(answered);
}

std::string connectedDatagram(const Address& address) {
    const Socket server(address, SOCK_DGRAM);
    server.send("ping");
    return server.receive();
}

std::string looseDatagram(const Address& address) {
    const Socket loose(socket(address.storage.ss_family, SOCK_DGRAM, 0));
    checked(sendto(loose.fd, "ping", 4, 0, address.get(), address.size));
    return "sent";
}

std::string ownAddress(const Address& address) {
    const Socket server(address, SOCK_DGRAM);
    sockaddr_in own{};
    socklen_t size = sizeof own;
    checked(getsockname(server.fd, reinterpret_cast<sockaddr*>(&own), &size));
    return inet_ntoa(own.sin_addr);
}

} // namespace

std::string runScenario(const std::string& name, const std::string& address) {
    const std::map<std::string, std::string (*)(const Address&)> scenarios{
        {"exchange", exchange},
        {"greeting", awaitGreeting},
        {"listen", justListen},
        {"half-close", halfClose},
        {"download", download},
        {"small-window", downloadThroughSmallWindow},
        {"upload", upload<receiveBulk>},
        {"upload-after-end", upload<endThenReceiveBulk>},
        {"suffer-reset", sufferReset},
        {"cause-reset", causeReset},
        {"many", holdMany},
        {"crowd", crowd},
        {"reuse-port", reusePort},
        {"udp", connectedDatagram},
        {"udp-unconnected", looseDatagram},
        {"own-address", ownAddress},
    };
    return scenarios.at(name)(Address(address));
}

} // namespace airlock::peer
