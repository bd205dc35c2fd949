// HTTP/2 written by hand, for what no real peer sends.
#pragma once

#include "engine/proxy/http/message.h"

namespace airlock::test::h2 {

enum Type : char { Data = 0, Head = 1, Reset = 3, Settings = 4, GoAway = 7, Window = 8, Continuation = 9 };

inline constexpr size_t frameBytes = 16384;

inline std::string number(uint32_t value) {
    return {static_cast<char>(value >> 24), static_cast<char>(value >> 16), static_cast<char>(value >> 8),
            static_cast<char>(value)};
}

inline std::string frame(Type type, char flags, uint32_t stream, const std::string& payload) {
    return number(payload.size()).substr(1) + static_cast<char>(type) + flags + number(stream) + payload;
}

/// What a client begins with.
inline std::string preface() {
    return "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + frame(Settings, 0, 0, "");
}

/// What a server begins with, and the acknowledgement of the other end's settings.
inline std::string greeting() {
    return frame(Settings, 0, 0, "") + frame(Settings, 1, 0, "");
}

/// HPACK's plain string.
inline std::string literal(const std::string& text) {
    if (text.size() < 127) return static_cast<char>(text.size()) + text;
    std::string size = "\x7f";
    size_t rest = text.size() - 127;
    for (; rest >= 128; rest >>= 7) size += static_cast<char>(rest | 128);
    return size + static_cast<char>(rest) + text;
}

/// Headers or trailers, in as many frames as it takes.
inline std::string head(uint32_t stream, const std::vector<http::Field>& fields, bool endsStream = false) {
    std::string block;
    for (const auto& [name, value] : fields) block += '\0' + literal(name) + literal(value);
    std::string frames;
    for (size_t at = 0; at < block.size(); at += frameBytes) {
        const int flags = (at == 0 && endsStream ? 1 : 0) | (at + frameBytes >= block.size() ? 4 : 0);
        frames += frame(at == 0 ? Head : Continuation, static_cast<char>(flags), stream, block.substr(at, frameBytes));
    }
    return frames;
}

/// The fields of a request for http://mock.test/, and then `others`.
inline std::vector<http::Field> request(const std::string& method, std::vector<http::Field> others = {}) {
    others.insert(others.begin(),
                  {{":method", method}, {":scheme", "http"}, {":path", "/"}, {":authority", "mock.test"}});
    return others;
}

} // namespace airlock::test::h2
