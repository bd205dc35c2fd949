#include "tests/unit/image/scripted_server.h"

#include "engine/base/error.h"

#include <arpa/inet.h>
#include <cstring>
#include <poll.h>
#include <sys/socket.h>

namespace airlock::test {
namespace {

/// Makes a socket, and binds or connects it to a loopback port.
kj::AutoCloseFd attach(int (*operation)(int, const sockaddr*, socklen_t), uint16_t port) {
    kj::AutoCloseFd made(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0));
    const sockaddr_in address{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
    if (operation(made, reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0)
        throwSystemError("no socket");
    return made;
}

} // namespace

std::string Exchange::path() const {
    const auto start = head.find(' ') + 1;
    return head.substr(start, head.find(' ', start) - start);
}

std::string Exchange::header(const std::string& name) const {
    const char* line = strcasestr(head.c_str(), ("\r\n" + name + ": ").c_str());
    if (!line) return "";
    const char* value = line + name.size() + 4;
    return {value, strcspn(value, "\r")};
}

std::string Exchange::body() const {
    std::string content(std::stoul("0" + header("Content-Length")), '\0');
    if (!content.empty()) recv(socket, content.data(), content.size(), MSG_WAITALL);
    return content;
}

void Exchange::send(std::string_view bytes) const {
    ::send(socket, bytes.data(), bytes.size(), MSG_NOSIGNAL);
}

void Exchange::reply(int status, const std::string& body, const std::string& headers) const {
    send("HTTP/1.1 " + std::to_string(status) + " Scripted\r\nConnection: close\r\nContent-Length: " +
         std::to_string(body.size()) + "\r\n" + headers + "\r\n" + body);
}

void Exchange::stall() const {
    for (char byte = 0; recv(socket, &byte, 1, 0) > 0;) {
    }
}

void Exchange::relay(uint16_t port, std::string_view first) const {
    const auto upstream = attach(connect, port);
    Exchange{upstream}.send(first);
    pollfd ends[] = {{socket, POLLIN}, {upstream, POLLIN}};
    char buffer[65536];
    while (TEMP_FAILURE_RETRY(poll(ends, 2, -1)) > 0) {
        const int from = ends[0].revents != 0 ? 0 : 1;
        const ssize_t count = recv(ends[from].fd, buffer, sizeof buffer, 0);
        if (count <= 0) return;
        Exchange{ends[1 - from].fd}.send({buffer, static_cast<size_t>(count)});
    }
}

ScriptedServer::ScriptedServer(std::function<void(const Exchange&)> script)
    : script(std::move(script)), port(freePort()) {
    listener = attach(bind, port);
    listen(listener, SOMAXCONN);
    acceptor = std::jthread([this] {
        for (int client = 0; (client = TEMP_FAILURE_RETRY(accept4(listener, nullptr, nullptr, SOCK_CLOEXEC))) >= 0;) {
            clients.emplace_back(client);
            workers.emplace_back([this, client] { serve(client); });
        }
    });
}

ScriptedServer::~ScriptedServer() {
    shutdown(listener, SHUT_RDWR);
    acceptor.join();
    for (const auto& client : clients) shutdown(client, SHUT_RDWR);
}

void ScriptedServer::serve(int socket) {
    Exchange exchange{socket};
    for (char byte = 0; !exchange.head.ends_with("\r\n\r\n") && recv(socket, &byte, 1, 0) > 0;) exchange.head += byte;
    {
        const std::scoped_lock lock(mutex);
        heads += exchange.head;
    }
    script(exchange);
    shutdown(socket, SHUT_RDWR);
}

std::string ScriptedServer::requests() const {
    const std::scoped_lock lock(mutex);
    return heads;
}

} // namespace airlock::test
