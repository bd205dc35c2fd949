// IPv4 packets on the TUN device: reading their addresses, and the replies that lwIP does not make.
#pragma once

#include <kj/common.h>

#include <cstdint>
#include <optional>
#include <vector>

namespace airlock::guest {

/// The kernel's virtio_net_hdr, whose own header is not valid C++.
struct OffloadHeader {
    uint8_t flags = 0;
    uint8_t segmentation = 0;
    uint16_t headerBytes = 0;
    uint16_t segmentBytes = 0;
    uint16_t checksumStart = 0;
    uint16_t checksumOffset = 0;
};

/// A connection, seen from its client. The ports are 0 for protocols that have none.
struct Flow {
    uint32_t source = 0;
    uint32_t destination = 0;
    uint16_t sourcePort = 0;
    uint16_t destinationPort = 0;

    auto operator<=>(const Flow&) const = default;
};

/// A view of one packet. A TCP or UDP packet has its whole fixed header.
struct Packet {
    /// Nothing for packets that are ignored: IPv6, multicast, broadcast, later fragments and truncated packets.
    static std::optional<Packet> parse(kj::ArrayPtr<const kj::byte> bytes);

    /// Whether this is the first packet of a TCP handshake.
    bool opensConnection() const;
    uint32_t sequenceNumber() const;
    kj::ArrayPtr<const kj::byte> udpPayload() const;

    /// A UDP packet back to the sender.
    std::vector<kj::byte> udpReply(kj::ArrayPtr<const kj::byte> payload) const;
    /// An ICMP "unreachable" back to the sender. Empty for ICMP other than a ping.
    std::vector<kj::byte> rejection() const;

    kj::ArrayPtr<const kj::byte> bytes;
    kj::ArrayPtr<const kj::byte> transport;
    uint8_t protocol = 0;
    Flow flow;
};

/// Marks an outgoing TCP packet, of which `headers` is the start, as one whose checksum is left to
/// the hardware. The kernel trusts such a packet, so the checksum is never computed.
OffloadHeader deferTcpChecksum(kj::ArrayPtr<kj::byte> headers);

} // namespace airlock::guest
