// Every limit of http://admin.airlock/. docs/guides/mcp.md lists them too.
#pragma once

#include <cstddef>

namespace airlock::adminLimits {

constexpr size_t requestBytes = 4 << 20;
/// The total for all requests that are being read or answered.
constexpr size_t heldBytes = 32 << 20;

constexpr size_t toolCalls = 1000;
constexpr size_t toolUseIdBytes = 256;
constexpr size_t rememberedDenials = 64;
constexpr size_t denialsNamed = 8;

/// Per server. A further session evicts the one that has been idle the longest.
constexpr size_t mcpSessions = 8;
/// Per session. A server's sessionless clients share one such limit.
constexpr size_t mcpCalls = 64;
constexpr size_t mcpMessageBytes = 32 << 20;
/// The limit on a server's unread input, and on messages that its client has not fetched.
constexpr size_t mcpBacklogBytes = 8 << 20;
/// How long a server gets to exit after its input closes, and again after SIGTERM.
constexpr int mcpExitMilliseconds = 150;
/// A call that takes longer is answered with an event stream.
constexpr int mcpJsonMilliseconds = 500;
/// The longest silence on that stream.
constexpr int mcpKeepAliveSeconds = 15;
/// How many times airlock sends one call when the server asks for a retry that the client cannot make itself.
constexpr int mcpRounds = 10;
constexpr size_t callNameBytes = 200;

} // namespace airlock::adminLimits
