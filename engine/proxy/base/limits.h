// The proxy's limits. docs/reference/network.md lists those that a client can hit.
#pragma once

#include <kj/time.h>

#include <cstddef>

namespace airlock::limits {

/// Open at once, in each direction of forwarding.
constexpr size_t connections = 2048;
/// In flight at once, across all connections.
constexpr size_t requests = 2048;
/// Distinct hosts that one connection may name in its SNI and Host headers.
constexpr size_t namesPerConnection = 32;
constexpr size_t processNameBytes = 64;
constexpr size_t commandLineBytes = 512;
/// Per body, while body capture is on.
constexpr size_t capturedBodyBytes = 32 << 10;
constexpr size_t guestErrorBytes = 256;
/// Entries in the inbox, and how much of a request each keeps.
constexpr size_t approvals = 200;
constexpr size_t approvalMethodBytes = 64;
constexpr size_t approvalTargetBytes = 2048;

/// The size of a stream's reads, and how much it queues before the writer must wait.
constexpr size_t bufferBytes = 64 << 10;
/// Caps the write queue when a peer provokes alerts or acknowledgements and never reads them.
constexpr size_t backlogBytes = 8 << 20;

/// For a message's start line and headers, and separately for its trailers.
constexpr size_t headBytes = 64 << 10;
constexpr size_t fields = 512;
constexpr size_t interimReplies = 64;
/// A request with a body up to this size can be retried if the origin never processed it.
constexpr size_t replayBytes = 64 << 10;
/// The longest error page passed on from a corporate proxy that needs a password.
constexpr size_t errorPageBytes = 256 << 10;
constexpr unsigned sendAttempts = 4;
/// Per guest connection.
constexpr size_t idleOriginConnections = 16;

constexpr unsigned http2Streams = 100;
constexpr size_t http2QueuedFrames = 4096;
/// The origin is further away than the guest, so it gets the larger windows.
constexpr int http2GuestStreamWindow = 256 << 10;
constexpr int http2GuestWindow = 2 << 20;
constexpr int http2OriginStreamWindow = 1 << 20;
constexpr int http2OriginWindow = 8 << 20;

constexpr size_t detectionBytes = 16 << 10;
/// Entries read from a ClientHello's ALPN list.
constexpr size_t offeredProtocols = 32;
constexpr size_t cachedCertificates = 1024;
constexpr size_t resolverThreads = 16;
constexpr size_t addressesTried = 8;

/// Covers the DNS lookup, the TCP connection and a corporate proxy's response together.
constexpr auto connectTime = 30 * kj::SECONDS;
/// The delay before the next address is tried in parallel (Happy Eyeballs).
constexpr auto nextAddressDelay = 250 * kj::MILLISECONDS;
constexpr auto handshakeTime = 60 * kj::SECONDS;
/// How long to buffer a client's first bytes when it is unclear whether they start an HTTP request.
constexpr auto undecidedTime = 300 * kj::MILLISECONDS;
/// How long a denied client has to show that it speaks HTTP: on web ports, and on other ports.
constexpr auto deniedWebSilence = 30 * kj::SECONDS;
constexpr auto deniedSilence = 4 * kj::SECONDS;
/// How long an upload waits for the origin's 100 Continue.
constexpr auto continueTime = 1 * kj::SECONDS;
/// How long a response may pause after the client has half-closed. Such a client has most likely disconnected.
constexpr auto halfClosedSilence = 120 * kj::SECONDS;
/// How long input is discarded after the last response, so that a reset does not overtake that response.
constexpr auto lingerTime = 5 * kj::SECONDS;
/// How long shutdown waits for a stalled upload.
constexpr auto drainStall = 15 * kj::SECONDS;
constexpr auto acceptRetryDelay = 100 * kj::MILLISECONDS;

} // namespace airlock::limits
