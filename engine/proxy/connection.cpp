#include "engine/proxy/connection.h"

#include "engine/base/error.h"

#include <utility>

namespace airlock {
namespace {

class GuestTransport final : public Transport {
public:
    GuestTransport(RemoteStream& remote, Traffic& traffic, SharedState& shared)
        : remote(remote), traffic(traffic), shared(shared) {}

    kj::Promise<size_t> receive(char* buffer, size_t size) override {
        return remote.tryRead(buffer, 1, size).then([this](size_t count) {
            traffic.bytesSent += count;
            shared.bytesFromGuest += count;
            return count;
        });
    }
    kj::Promise<void> transmit(std::string_view data) override {
        traffic.bytesReceived += data.size();
        shared.bytesToGuest += data.size();
        return remote.write(data.data(), data.size());
    }
    kj::Promise<void> finish() override {
        remote.shutdownWrite();
        // Undelivered data is still in the host's memory, so the connection must keep counting against the limit.
        return remote.whenDelivered();
    }
    void closeQuietly() override { remote.shutdownWrite(); }

private:
    RemoteStream& remote;
    Traffic& traffic;
    SharedState& shared;
};

} // namespace

Connection::Connection(SharedState& shared, size_t& count)
    : report(shared.events, ++shared.lastConnectionId), shared(shared),
      guest(kj::heap<Stream>(kj::heap<GuestTransport>(remote, *report, shared))), count(count) {
    ++count;
    ++shared.unsettled;
}

Connection::~Connection() noexcept(false) {
    --count;
    settle();
}

void Connection::settle() {
    if (!std::exchange(isSettled, true) && --shared.unsettled == 0) shared.settled.notify();
}

kj::Promise<void> Connection::run() {
    if (!report.isHeld()) report.announce();
    try {
        co_await watchPolicy().exclusiveJoin(kj::evalLater([this] { return serve(); }));
    } catch (...) {
        report.fail(describeCurrentException());
    }
}

kj::Promise<void> Connection::watchPolicy() {
    for (;;) {
        if (const auto reason = reasonToClose()) throw Error("closed after a change of policy: " + *reason);
        co_await shared.policyChanged.wait();
    }
}

kj::Promise<void> Connection::relay(Stream& other, kj::Promise<void> first) {
    auto upward = first.then([this, &other] { return pump(*guest, other); }).then([this] { settle(); }).fork();
    // Once the guest has disconnected and all its data is forwarded, there is no need to wait for a response.
    auto abandoned = upward.addBranch().then([this] { return remote.whenWriteDisconnected(); });
    co_await both(upward.addBranch(), pump(other, *guest)).exclusiveJoin(kj::mv(abandoned));
}

kj::Promise<void> Forward::open() {
    report->passthrough = true;
    if (const auto reason = reasonToClose()) {
        report->rule.clear();
        throw Error("airlock blocked a forward: " + *reason);
    }
    report->allowed = true;
    other = co_await dial();
}

std::optional<std::string> Forward::reasonToClose() {
    if (report->kind == ConnectionEvent::Kind::PortToGuest || shared.policy.mode() != PolicyMode::DenyAlways)
        return std::nullopt;
    return "the network policy is deny-always";
}

} // namespace airlock
