// Every limit of the guest's network. TCP's windows are in lwip_port/lwipopts.h.
#pragma once

#include <cstddef>
#include <cstdint>

namespace airlock::guest::bounds {

/// Connections through the TUN device, open or waiting for the host. One more is refused.
inline constexpr size_t connections = 8192;
/// The TUN device's MTU.
inline constexpr uint16_t packetBytes = 65520;
/// The TUN queue's length. The kernel drops packets that do not fit, and a lost handshake costs its client a second.
inline constexpr uint32_t queuedPackets = 16384;
/// Packets, datagrams or clients taken in a row before the other work gets a turn.
inline constexpr int batch = 64;
/// One read from a forwarded socket.
inline constexpr size_t socketReadBytes = 65536;
/// Freed memory that is kept for the next buffers.
inline constexpr int keptHeapBytes = 4 << 20;

/// Names that keep their address, however large the range.
inline constexpr uint32_t names = 131070;
inline constexpr uint32_t dnsTtlSeconds = 60;
/// The rest of a datagram is not read. Only the question is used, and that is far shorter.
inline constexpr size_t dnsQueryBytes = 4096;
inline constexpr int dnsIdleSeconds = 30;

/// The most listening sockets that are reported, and how often they are polled.
inline constexpr size_t listeners = 256;
inline constexpr int listenerCheckSeconds = 1;

/// How many descriptors are searched for a connection's process. After that, the process stays unknown.
inline constexpr int descriptorsSearched = 1024;

} // namespace airlock::guest::bounds
