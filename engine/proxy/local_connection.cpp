#include "engine/proxy/local_connection.h"

#include "engine/base/error.h"
#include "engine/proxy/http/framing.h"
#include "engine/proxy/http/server.h"

namespace airlock {
namespace {

class LocalExchange final : public http::Exchange, private LocalCall {
public:
    LocalExchange(SharedState& shared, const ConnectionEvent& connection) : shared(shared), connection(connection) {}

    kj::Promise<http::Response> respond(http::Request request) override {
        method = request.method;
        target = request.target;
        std::optional<http::Response> response;
        try {
            response = co_await shared.localService(std::move(request), *this);
        } catch (...) {
            fail(describeCurrentException());
            response = http::textResponse(500, "airlock failed: " + describeCurrentException() + "\n");
        }
        http::frame(*response, method);
        if (report) {
            (*report)->status = response->status;
            (*report)->timeToReply = report->elapsed();
            (*report)->bytesReceived = response->body.get() ? response->body->length().value_or(0) : 0;
        }
        co_return std::move(*response);
    }

    void conclude(std::string error) override { fail(std::move(error)); }

private:
    PolicyMode mode() const override { return shared.policy.mode(); }

    void record(std::string call, std::string entry, bool allowed) override {
        auto& event = *report.emplace(shared.events, ++shared.lastRequestId);
        event.host = localServiceHost;
        event.port = 80;
        event.allowed = allowed;
        event.rule = std::move(entry);
        event.process = connection.process;
        event.protocol = nameOf(http::Version::Http11);
        event.method = method;
        event.target = target;
        event.call = std::move(call);
        report->announce();
    }

    void fail(std::string error) override {
        if (report) report->fail(std::move(error));
    }

    SharedState& shared;
    const ConnectionEvent& connection;
    std::string method;
    std::string target;
    std::optional<Report<RequestEvent>> report;
};

class LocalConnection final : public Connection, private http::Service {
public:
    LocalConnection(SharedState& shared, size_t& count) : Connection(shared, count) { report.withhold(); }

    kj::Promise<void> open() override { return kj::READY_NOW; }

private:
    kj::Promise<void> serve() override {
        settle();
        return http::serveHttp1(*guest, *this, shared.timer).exclusiveJoin(remote.whenWriteDisconnected());
    }
    std::optional<std::string> reasonToClose() override { return std::nullopt; }

    kj::Own<http::Exchange> begin() override { return kj::heap<LocalExchange>(shared, *report); }
    void noteMalformed(std::string) override {}
};

class LocalSocketConnection final : public Connection {
public:
    LocalSocketConnection(SharedState& shared, size_t& count, const LocalSocketService& service)
        : Connection(shared, count), service(service) {
        report.withhold();
    }

    kj::Promise<void> open() override { return kj::READY_NOW; }

private:
    kj::Promise<void> serve() override {
        settle();
        return service(*guest).exclusiveJoin(remote.whenWriteDisconnected());
    }
    std::optional<std::string> reasonToClose() override { return std::nullopt; }

    const LocalSocketService& service;
};

} // namespace

kj::Own<Connection> makeLocalSocketConnection(SharedState& shared, size_t& count, const LocalSocketService& service) {
    return kj::heap<LocalSocketConnection>(shared, count, service);
}

kj::Own<Connection> makeLocalConnection(SharedState& shared, size_t& count) {
    return kj::heap<LocalConnection>(shared, count);
}

} // namespace airlock
