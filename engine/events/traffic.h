// What the proxy reports about each connection and each request.
//
// Each is reported twice under one id: when it begins and when it ends. The second event includes everything in the
// first. Nothing that a filter adds to a request ever appears here.
#pragma once

#include <chrono>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

namespace airlock {

enum class TrafficPhase {
    /// Waiting for approval. This extra event comes before Began and Ended, and only for traffic that is held.
    Held,
    Began,
    Ended,
};

/// The process that opened a connection, as reported by the guest.
struct GuestProcess {
    /// 0 if unknown.
    uint32_t pid = 0;
    std::string name;
    /// Truncated, with credentials masked.
    std::string commandLine;
};

/// The result of asking the user to approve a destination.
enum class ApprovalOutcome { NotAsked, Allowed, Denied, TimedOut };

/// What connections and requests have in common.
struct Traffic {
    /// Counts from 1, for connections and for requests separately.
    uint64_t id = 0;
    TrafficPhase phase = TrafficPhase::Began;
    std::chrono::system_clock::time_point began;
    /// Zero until it has ended.
    std::chrono::microseconds duration{};
    /// Canonical. For a forward, "localhost" or the socket's path on the host.
    std::string host;
    uint16_t port = 0;
    bool allowed = false;
    /// No rule matched it, so the mode decided.
    bool unmatched = false;
    /// The rule, forward or middleware that decided; empty if the mode or a built-in check did.
    std::string rule;
    GuestProcess process;
    /// Sent and received by the guest: every byte of a connection, and the bodies of a request.
    uint64_t bytesSent = 0;
    uint64_t bytesReceived = 0;
    /// Why it was refused or cut short; empty if it was not.
    std::string error;
    /// For a denial by the mode.
    ApprovalOutcome approval = ApprovalOutcome::NotAsked;
};

struct ConnectionEvent : Traffic {
    enum class Kind { Remote, PortToHost, SocketToHost, PortToGuest };
    Kind kind = Kind::Remote;
    bool passthrough = false;
    /// TLS was intercepted. Known at the end, as is the protocol.
    bool tls = false;
    /// "HTTP/1.1" or "HTTP/2"; empty for anything that was only relayed.
    std::string protocol;
    /// The number of requests on this connection.
    uint64_t requests = 0;
};

struct RequestEvent : Traffic {
    using Fields = std::vector<std::pair<std::string, std::string>>;

    uint64_t connection = 0;
    bool tls = false;
    /// Such as "HTTP/1.1".
    std::string protocol;
    std::string method;
    /// The path and the query, with the values of credentials masked.
    std::string target;
    /// For a call to an MCP server, its method and tool, such as "tools/call search".
    std::string call;
    /// As the guest sent them.
    Fields headers;
    /// As the guest got them; 0 and empty until the end, or if no response came.
    unsigned status = 0;
    Fields responseHeaders;
    /// The time until the response headers arrived.
    std::chrono::microseconds timeToReply{};
    /// The names of the middleware that ran, and of the secrets that were injected.
    std::vector<std::string> scripts;
    std::vector<std::string> secrets;
    /// While a client captures them: the start of each body, as the guest sent or got it, with credentials masked.
    std::string requestBody;
    std::string responseBody;
};

} // namespace airlock
