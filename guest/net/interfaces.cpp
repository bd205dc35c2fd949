#include "guest/net/interfaces.h"

#include "guest/net/bounds.h"
#include "guest/net/listener.h"

#include <kj/debug.h>

#include <cstring>
#include <net/if.h>
#include <sys/ioctl.h>
#include <vector>

#include <linux/fib_rules.h>
#include <linux/if_tun.h>
#include <linux/rtnetlink.h>

namespace airlock::guest {
namespace {

constexpr const char* deviceName = "airlock0";
constexpr int loopbackIndex = 1;
constexpr uint16_t quicPort = 443;
constexpr uint32_t quicRulePriority = 32000; // just before the main table's rule

/// One rtnetlink request.
class Change {
public:
    template <typename Body>
    Change(uint16_t type, const Body& body) {
        const uint16_t flags = NLM_F_REQUEST | NLM_F_ACK | (type == RTM_SETLINK ? 0 : NLM_F_CREATE);
        append(nlmsghdr{.nlmsg_type = type, .nlmsg_flags = flags});
        append(body);
    }

    template <typename Value>
    Change& with(uint16_t type, const Value& value) {
        append(rtattr{.rta_len = RTA_LENGTH(sizeof value), .rta_type = type});
        append(value);
        return *this;
    }

    void apply(int netlink, const char* what) {
        const auto size = static_cast<uint32_t>(bytes.size());
        std::memcpy(bytes.data(), &size, sizeof size);
        struct {
            nlmsghdr header;
            nlmsgerr result;
        } reply{};
        KJ_SYSCALL(send(netlink, bytes.data(), bytes.size(), 0), what);
        KJ_SYSCALL(recv(netlink, &reply, sizeof reply, 0), what);
        if (reply.result.error != 0) KJ_FAIL_SYSCALL(what, -reply.result.error);
    }

private:
    template <typename Value>
    void append(const Value& value) {
        const size_t at = bytes.size();
        bytes.resize(at + NLMSG_ALIGN(sizeof value));
        std::memcpy(&bytes[at], &value, sizeof value);
    }

    std::vector<kj::byte> bytes;
};

/// An attribute inside another.
template <uint16_t type, typename Value>
struct Nested {
    rtattr header{.rta_len = RTA_LENGTH(sizeof(Value)), .rta_type = type};
    Value value;
};

void makeDevice(int tun) {
    KJ_REQUIRE(tun >= 0, "cannot open /dev/net/tun, for which the kernel needs CONFIG_TUN");
    ifreq request{};
    std::memcpy(request.ifr_name, deviceName, std::strlen(deviceName));
    request.ifr_flags = IFF_TUN | IFF_NO_PI | IFF_VNET_HDR;
    KJ_SYSCALL(ioctl(tun, TUNSETIFF, &request));
    // The kernel then skips checksums on what it sends, and does not segment what containers send.
    KJ_SYSCALL(ioctl(tun, TUNSETOFFLOAD, TUN_F_CSUM | TUN_F_TSO4));
}

/// An unconnected UDP socket never receives ICMP errors, so QUIC's port gets no route at all. Other ports keep their
/// route, because programs connect() a UDP socket to learn their own address.
void refuseQuic(int netlink) {
    const auto rule = [](uint8_t action, uint8_t table, uint32_t priority) {
        return Change(RTM_NEWRULE, fib_rule_hdr{.family = AF_INET, .table = table, .action = action})
            .with(FRA_PRIORITY, priority)
            .with(FRA_IP_PROTO, uint8_t{IPPROTO_UDP})
            .with(FRA_DPORT_RANGE, fib_rule_port_range{quicPort, quicPort});
    };
    rule(FR_ACT_TO_TBL, RT_TABLE_MAIN, quicRulePriority)
        .with(FRA_SUPPRESS_PREFIXLEN, uint32_t{0})
        .apply(netlink, "keep QUIC on the guest's own networks");
    rule(FR_ACT_UNREACHABLE, RT_TABLE_UNSPEC, quicRulePriority + 1).apply(netlink, "refuse QUIC");
}

} // namespace

kj::AutoCloseFd bringUpInterfaces(kj::AutoCloseFd tun) {
    makeDevice(tun);
    const auto netlink = openSocket(AF_NETLINK, SOCK_RAW, NETLINK_ROUTE);
    const unsigned index = if_nametoindex(deviceName);
    const int link = static_cast<int>(index);

    // Without an IPv6 address or route, IPv6 to the outside fails at once.
    using NoIpv6Address = Nested<AF_INET6, Nested<IFLA_INET6_ADDR_GEN_MODE, uint8_t>>;
    Change(RTM_SETLINK, ifinfomsg{.ifi_index = link})
        .with(IFLA_MTU, uint32_t{bounds::packetBytes})
        .with(IFLA_TXQLEN, bounds::queuedPackets)
        .with(IFLA_AF_SPEC, NoIpv6Address{.value = {.value = IN6_ADDR_GEN_MODE_NONE}})
        .apply(netlink, "configure airlock0");
    for (const int each : {loopbackIndex, link}) {
        Change(RTM_SETLINK, ifinfomsg{.ifi_index = each, .ifi_flags = IFF_UP, .ifi_change = IFF_UP})
            .apply(netlink, "bring up an interface");
    }
    Change(RTM_NEWADDR, ifaddrmsg{.ifa_family = AF_INET, .ifa_prefixlen = 32, .ifa_index = index})
        .with(IFA_LOCAL, htonl(guestAddress))
        .apply(netlink, "give airlock0 its address");
    Change(RTM_NEWROUTE, rtmsg{.rtm_family = AF_INET,
                               .rtm_table = RT_TABLE_MAIN,
                               .rtm_protocol = RTPROT_BOOT,
                               .rtm_scope = RT_SCOPE_LINK,
                               .rtm_type = RTN_UNICAST})
        .with(RTA_OIF, index)
        .apply(netlink, "add the default route");
    // A custom kernel may lack policy routing, and loses nothing else by it.
    KJ_IF_MAYBE (failure, kj::runCatchingExceptions([&] { refuseQuic(netlink); })) {
        KJ_LOG(WARNING, *failure);
    }
    return tun;
}

} // namespace airlock::guest
