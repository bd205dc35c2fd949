#include "guest/trust/sha1.h"

#include "guest/trust/der.h"

#include <array>
#include <bit>
#include <cstdint>

namespace airlock::guest {
namespace {

using State = std::array<uint32_t, 5>;

constexpr size_t blockBytes = 64;

uint32_t mix(size_t round, uint32_t b, uint32_t c, uint32_t d) {
    if (round < 20) return ((b & c) | (~b & d)) + 0x5a827999;
    if (round < 40) return (b ^ c ^ d) + 0x6ed9eba1;
    if (round < 60) return ((b & c) | (b & d) | (c & d)) + 0x8f1bbcdc;
    return (b ^ c ^ d) + 0xca62c1d6;
}

void absorb(State& state, std::string_view block) {
    std::array<uint32_t, 80> words{};
    State next = state;
    for (size_t i = 0; i < words.size(); ++i) {
        words[i] = i < 16 ? fromBigEndian(block.substr(i * 4, 4))
                          : std::rotl(words[i - 3] ^ words[i - 8] ^ words[i - 14] ^ words[i - 16], 1);
        const auto [a, b, c, d, e] = next;
        next = {std::rotl(a, 5) + mix(i, b, c, d) + e + words[i], a, std::rotl(b, 30), c, d};
    }
    for (size_t i = 0; i < state.size(); ++i) state[i] += next[i];
}

} // namespace

std::string sha1(std::string message) {
    const auto length = bigEndian(uint64_t{message.size()} * 8, 8);
    message += '\x80';
    while ((message.size() + length.size()) % blockBytes != 0) message += '\0';
    message += length;

    State state{0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476, 0xc3d2e1f0};
    for (size_t at = 0; at < message.size(); at += blockBytes) {
        absorb(state, std::string_view(message).substr(at, blockBytes));
    }
    std::string digest;
    for (const uint32_t word : state) digest += bigEndian(word, 4);
    return digest;
}

} // namespace airlock::guest
