// lwIP's defaults suit Linux, and the compiler swaps bytes better than a function call does.
#pragma once

#define LWIP_DONT_PROVIDE_BYTEORDER_FUNCTIONS
#define lwip_htons(value) __builtin_bswap16(value)
#define lwip_htonl(value) __builtin_bswap32(value)
