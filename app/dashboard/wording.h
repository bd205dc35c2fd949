// Formats events for display. Text from the guest or the network is made printable, and credentials are masked.
#pragma once

#include "engine/events/events.h"

namespace airlock {

/// "Deny by default"
std::string_view titleOf(PolicyMode mode);

/// "Waiting", "Allowed" or "Denied".
std::string_view resultOf(const Traffic& traffic);
/// "host:port", or a socket's path.
std::string destinationOf(const Traffic& traffic);
/// "GET /path", or for a call to an MCP server, that call.
std::string endpointOf(const RequestEvent& request);
/// The rule that decided or, without a rule, the reason for the decision.
std::string deciderOf(const Traffic& traffic);
/// "16:04:59"
std::string clockTime(std::chrono::system_clock::time_point time);

std::string urlOf(bool tls, const std::string& host, uint16_t port, const std::string& target);
/// Returns the headers with the values of credentials redacted.
RequestEvent::Fields masked(RequestEvent::Fields fields);

/// "curl", or "A program".
std::string askerOf(const ApprovalEvent& entry);
/// "GET https://host/path", or "a connection to host:port".
std::string requestLineOf(const ApprovalEvent& entry);
/// "24 s", "paused" or "blocked".
std::string countdownOf(const ApprovalEvent& entry);

/// "running", "shut down", "failed with code 1".
std::string stateOf(const DaemonEvent& daemon);

/// Labels with their values. A label without a value is a heading.
using Details = std::vector<std::pair<std::string, std::optional<std::string>>>;
Details detailsOf(const RequestEvent& request);
Details detailsOf(const ConnectionEvent& connection);
Details detailsOf(const ApprovalEvent& entry);

struct Choice {
    std::string label;
    Answer::Span span;
};
/// For how long something can be allowed, or denied.
std::vector<Choice> choicesFor(bool allow);
/// A label for each Answer::Scope that the host can have, in their order.
std::vector<std::string> scopesFor(const std::string& host, uint16_t port);

/// Such as "airlock refused to write /project/airlock.toml: it is protected".
std::string sentenceFor(const RefusalEvent& refusal);

} // namespace airlock
