// lwIP as the far end of a TUN device: one thread, TCP over IPv4 alone, on a link that neither
// damages nor reorders packets.
#pragma once

#define NO_SYS 1
#define SYS_LIGHTWEIGHT_PROT 0
#define LWIP_TIMERS 0 // TcpStack ticks, and only while something is unacknowledged
#define LWIP_NETCONN 0
#define LWIP_SOCKET 0
#define LWIP_STATS 0
#define LWIP_SINGLE_NETIF 1
#define LWIP_ARP 0
#define LWIP_ICMP 0
#define LWIP_UDP 0
#define IP_REASSEMBLY 0
#define IP_FRAG 0

#define MEM_LIBC_MALLOC 1
#define MEMP_MEM_MALLOC 1
#define MEM_ALIGNMENT 8

#define CHECKSUM_GEN_TCP 0
#define CHECKSUM_CHECK_TCP 0
#define CHECKSUM_CHECK_IP 0

// Under emulation a packet costs far more than its bytes do.
#define TCP_MSS 65480
#define LWIP_WND_SCALE 1
#define TCP_RCV_SCALE 4
#define TCP_WND (8 * TCP_MSS)
#define TCP_SND_BUF (8 * TCP_MSS)
#define TCP_SND_QUEUELEN 1024
#define TCP_OVERSIZE 0
// They are about the socket layer's low-water marks and about fixed pools, and neither is in use.
#define LWIP_DISABLE_TCP_SANITY_CHECKS 1
