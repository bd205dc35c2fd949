// Big-endian numbers in packets and messages, at any alignment.
#pragma once

#include <kj/common.h>

#include <cstdint>

namespace airlock::guest {

inline uint16_t load16(const kj::byte* at) {
    return static_cast<uint16_t>(at[0] << 8 | at[1]);
}

inline uint32_t load32(const kj::byte* at) {
    return uint32_t{load16(at)} << 16 | load16(at + 2);
}

inline void store16(kj::byte* at, uint16_t value) {
    at[0] = static_cast<kj::byte>(value >> 8);
    at[1] = static_cast<kj::byte>(value);
}

inline void store32(kj::byte* at, uint32_t value) {
    store16(at, static_cast<uint16_t>(value >> 16));
    store16(at + 2, static_cast<uint16_t>(value));
}

} // namespace airlock::guest
