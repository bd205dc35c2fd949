// A loopback HTTP server that does what a real registry will not: stall, break off, redirect, lie.
#pragma once

#include "tests/support/service.h"

#include <list>
#include <mutex>
#include <thread>

namespace airlock::test {

struct Exchange {
    int socket;
    /// The request line and the headers.
    std::string head;

    std::string path() const;
    /// Empty if there is none.
    std::string header(const std::string& name) const;

    /// Waits for as much as Content-Length says.
    std::string body() const;

    void send(std::string_view bytes) const;
    /// Each of `headers` ends with CRLF.
    void reply(int status, const std::string& body = "", const std::string& headers = "") const;
    /// Says nothing more until the client leaves.
    void stall() const;
    /// Joins the client to another loopback port, which is sent `first`.
    void relay(uint16_t port, std::string_view first) const;
};

class ScriptedServer {
public:
    /// `script` runs on a thread of its own for each connection.
    explicit ScriptedServer(std::function<void(const Exchange&)> script);
    ~ScriptedServer();

    std::string host() const { return "127.0.0.1:" + std::to_string(port); }
    /// The heads of all requests so far.
    std::string requests() const;

private:
    void serve(int socket);

    std::function<void(const Exchange&)> script;
    kj::AutoCloseFd listener;
    uint16_t port = 0;
    mutable std::mutex mutex;
    std::string heads;
    std::list<kj::AutoCloseFd> clients;
    std::list<std::jthread> workers;
    std::jthread acceptor;
};

} // namespace airlock::test
