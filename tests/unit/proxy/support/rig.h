// A proxy with its authority, an authority for origins, a record of events, and clients to drive it.
#pragma once

#include "engine/proxy/tls/authority.h"
#include "tests/unit/proxy/support/bridge.h"
#include "tests/unit/proxy/support/origins.h"

#include <mutex>

namespace airlock::test {

/// May be read from any thread.
class EventRecord final : public EventSink {
public:
    void publish(const Event& event) override;
    std::vector<Event> all() const;

    /// Each waits for the Ended event with this id, and throws if none comes.
    RequestEvent request(uint64_t id) const;
    ConnectionEvent connection(uint64_t id) const;

private:
    mutable std::mutex mutex;
    std::vector<Event> events;
};

Rule makeRule(std::string name, const std::vector<std::string>& allow, const std::vector<std::string>& deny = {},
              bool passthrough = false);

/// A blocking client for exact bytes. It throws if it waits for a minute.
class RawClient {
public:
    explicit RawClient(uint16_t port);

    /// A reset shows in the next read.
    void send(std::string_view bytes);
    void halfClose();
    /// Reads up to and including `mark`. If the stream ends first, returns all data followed by "<end>" or "<reset>".
    std::string readUntil(std::string_view mark);
    std::string readAll() { return readUntil(""); }

private:
    kj::AutoCloseFd socket;
    std::string unread;
    bool reset = false;
};

class Rig {
public:
    Rig();

    /// Adds to [network.hosts]: `pattern` leads to a port on loopback. Before the bridge starts.
    void route(const std::string& pattern, uint16_t port);
    /// Starts it with `setup` on first use.
    Bridge& bridge();

    /// curl, trusting only the proxy's authority, with every URL leading to `host` as the guest's
    /// dialled name. The output holds curl's errors too.
    CommandResult curl(const std::vector<std::string>& arguments, const std::string& host = "mock.test",
                       uint16_t port = 443);

    /// Runs a Python script whose variables `port` and `ca` lead to the destination. Throws if it fails.
    std::string python(const std::string& script, const std::string& host = "mock.test", uint16_t port = 443);

    Scratch scratch;
    TestCa originCa;
    CertificateAuthority authority;
    /// The PEM of `authority`.
    std::filesystem::path trusted;
    EventRecord events;
    /// Trusts `originCa`, and records into `events`.
    BridgeSetup setup;

private:
    std::optional<Bridge> started;
};

} // namespace airlock::test
