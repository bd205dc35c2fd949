#include "guest/net/packet.h"

#include "guest/net/byte_order.h"

#include <algorithm>
#include <netinet/ip.h>
#include <netinet/ip_icmp.h>
#include <netinet/tcp.h>
#include <netinet/udp.h>

namespace airlock::guest {
namespace {

using Bytes = std::vector<kj::byte>;

constexpr uint8_t needsChecksum = 1;
constexpr size_t quotedBytes = 128;

uint16_t onesComplementSum(kj::ArrayPtr<const kj::byte> bytes, uint32_t sum = 0) {
    for (size_t at = 0; at < bytes.size(); ++at) sum += at % 2 == 0 ? bytes[at] << 8 : bytes[at];
    while (sum > UINT16_MAX) sum = (sum & UINT16_MAX) + (sum >> 16);
    return static_cast<uint16_t>(sum);
}

/// A packet back along `flow`, with eight zeroed bytes for a UDP or ICMP header before `payload`.
Bytes replyAlong(const Flow& flow, uint8_t protocol, kj::ArrayPtr<const kj::byte> payload) {
    Bytes reply(sizeof(iphdr) + sizeof(udphdr) + payload.size());
    std::copy(payload.begin(), payload.end(), reply.begin() + sizeof(iphdr) + sizeof(udphdr));
    reply[0] = IPVERSION << 4 | sizeof(iphdr) / 4;
    store16(&reply[offsetof(iphdr, tot_len)], static_cast<uint16_t>(reply.size()));
    reply[offsetof(iphdr, ttl)] = IPDEFTTL;
    reply[offsetof(iphdr, protocol)] = protocol;
    store32(&reply[offsetof(iphdr, saddr)], flow.destination);
    store32(&reply[offsetof(iphdr, daddr)], flow.source);
    store16(&reply[offsetof(iphdr, check)], ~onesComplementSum({reply.data(), sizeof(iphdr)}));
    return reply;
}

} // namespace

std::optional<Packet> Packet::parse(kj::ArrayPtr<const kj::byte> bytes) {
    if (bytes.size() < sizeof(iphdr) || bytes[0] >> 4 != IPVERSION) return std::nullopt;
    const size_t headerBytes = size_t{bytes[0] & 0xfU} * 4;
    const uint8_t protocol = bytes[offsetof(iphdr, protocol)];
    const size_t needed = headerBytes + (protocol == IPPROTO_TCP ? sizeof(tcphdr) : sizeof(udphdr));
    if (headerBytes < sizeof(iphdr) || bytes.size() < needed) return std::nullopt;
    if ((load16(&bytes[offsetof(iphdr, frag_off)]) & IP_OFFMASK) != 0) return std::nullopt;

    Packet packet{.bytes = bytes, .transport = bytes.slice(headerBytes, bytes.size()), .protocol = protocol};
    packet.flow.source = load32(&bytes[offsetof(iphdr, saddr)]);
    packet.flow.destination = load32(&bytes[offsetof(iphdr, daddr)]);
    if (IN_MULTICAST(packet.flow.destination) || packet.flow.destination == INADDR_BROADCAST) return std::nullopt;
    if (protocol == IPPROTO_TCP || protocol == IPPROTO_UDP) {
        packet.flow.sourcePort = load16(&packet.transport[0]);
        packet.flow.destinationPort = load16(&packet.transport[2]);
    }
    return packet;
}

bool Packet::opensConnection() const {
    return (transport[offsetof(tcphdr, th_flags)] & (TH_SYN | TH_ACK | TH_RST)) == TH_SYN;
}

uint32_t Packet::sequenceNumber() const {
    return load32(&transport[offsetof(tcphdr, th_seq)]);
}

kj::ArrayPtr<const kj::byte> Packet::udpPayload() const {
    return transport.slice(sizeof(udphdr), transport.size());
}

Bytes Packet::udpReply(kj::ArrayPtr<const kj::byte> payload) const {
    auto reply = replyAlong(flow, IPPROTO_UDP, payload);
    kj::byte* header = &reply[sizeof(iphdr)];
    store16(header + offsetof(udphdr, source), flow.destinationPort);
    store16(header + offsetof(udphdr, dest), flow.sourcePort);
    store16(header + offsetof(udphdr, len), static_cast<uint16_t>(reply.size() - sizeof(iphdr)));
    return reply;
}

Bytes Packet::rejection() const {
    if (protocol == IPPROTO_ICMP && transport[0] != ICMP_ECHO) return {};
    auto reply = replyAlong(flow, IPPROTO_ICMP, bytes.slice(0, std::min(bytes.size(), quotedBytes)));
    kj::byte* header = &reply[sizeof(iphdr)];
    header[offsetof(icmphdr, type)] = ICMP_DEST_UNREACH;
    header[offsetof(icmphdr, code)] = protocol == IPPROTO_UDP ? ICMP_PORT_UNREACH : ICMP_PKT_FILTERED;
    store16(header + offsetof(icmphdr, checksum), ~onesComplementSum({header, reply.size() - sizeof(iphdr)}));
    return reply;
}

OffloadHeader deferTcpChecksum(kj::ArrayPtr<kj::byte> headers) {
    // Hardware expects the pseudo-header's sum in the checksum field, and NAT keeps it up to date.
    const uint32_t tcpBytes = load16(&headers[offsetof(iphdr, tot_len)]) - sizeof(iphdr);
    const uint16_t sum =
        onesComplementSum(headers.slice(offsetof(iphdr, saddr), sizeof(iphdr)), IPPROTO_TCP + tcpBytes);
    store16(&headers[sizeof(iphdr) + offsetof(tcphdr, th_sum)], sum);
    return {.flags = needsChecksum,
            .headerBytes = sizeof(iphdr) + sizeof(tcphdr),
            .checksumStart = sizeof(iphdr),
            .checksumOffset = offsetof(tcphdr, th_sum)};
}

} // namespace airlock::guest
