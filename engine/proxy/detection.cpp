#include "engine/proxy/detection.h"

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/proxy/base/limits.h"
#include "engine/proxy/http/message.h"

#include <algorithm>

namespace airlock {
namespace {

using namespace std::string_view_literals;

/// Every byte that some server treats as whitespace in a request line.
constexpr std::string_view blanks = " \t\r\n\v\f\x1c\x1d\x1e\x1f\x85\xa0";

bool beginsLikeRequest(std::string_view method, std::string_view target) {
    constexpr std::string_view methods[] = {"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"};
    return std::ranges::contains(methods, method) && (target.starts_with('/') || target.starts_with("http://"));
}

std::string_view without(std::string_view leading, std::string_view text) {
    return text.substr(std::min(text.find_first_not_of(leading), text.size()));
}

/// Resolves if the origin's first bytes, or a disconnect, show that it is not a web server.
kj::Promise<Protocol> originGreets(Stream& origin) {
    // An HTTP/2 server also speaks first, with a SETTINGS frame.
    constexpr size_t frameHeadBytes = 9;
    try {
        if (co_await origin.fill()) {
            const auto bytes = origin.buffered();
            if (bytes.size() >= frameHeadBytes && bytes.substr(3, 6) == "\4\0\0\0\0\0"sv) {
                co_await kj::Promise<void>(kj::NEVER_DONE);
            }
            co_return Protocol::Other;
        }
    } catch (const kj::Exception&) {
        co_return Protocol::Other; // the relay gets the same error and passes it on
    }
    co_return Protocol::Undecided;
}

kj::Promise<Protocol> guestSpeaks(Stream& guest, kj::Timer& timer) {
    if (!co_await guest.fill()) co_return Protocol::Other;
    for (;;) {
        const auto protocol = classify(guest.buffered());
        if (protocol != Protocol::Undecided && protocol != Protocol::Incomplete) co_return protocol;
        auto more = guest.fillMore();
        if (protocol == Protocol::Undecided) {
            more = more.exclusiveJoin(timer.afterDelay(limits::undecidedTime).then([] { return false; }));
        }
        if (!co_await more) co_return protocol == Protocol::Undecided ? protocol : Protocol::Http1;
    }
}

} // namespace

Protocol classify(std::string_view firstBytes) {
    if (firstBytes.starts_with('\x16')) {
        if (firstBytes.size() == 1) return Protocol::Undecided;
        return firstBytes[1] == 3 ? Protocol::Tls : Protocol::Other;
    }
    if (firstBytes.starts_with("PRI * HTTP/2.0\r\n")) return Protocol::Http2;

    // As lenient as the most lenient server: anything that a server might parse as a request must not be relayed.
    const auto text = without(blanks, firstBytes);
    const auto line = text.substr(0, text.find('\n'));
    const auto method = line.substr(0, line.find_first_of(blanks));
    if (!std::ranges::all_of(method, [](char letter) { return letter > ' ' && letter <= '~'; })) return Protocol::Other;
    const auto rest = without(blanks, line.substr(method.size()));
    const bool likely = beginsLikeRequest(method, rest);
    if (line.size() < text.size()) {
        auto lowered = lowerCase(rest);
        std::ranges::replace_if(lowered, [](char letter) { return blanks.contains(letter); }, ' ');
        return likely || lowered.contains(" http/") ? Protocol::Http1 : Protocol::Other;
    }
    if (firstBytes.size() >= limits::detectionBytes) {
        const bool isTarget = (rest.empty() && (method.empty() || http::isToken(method))) || rest.starts_with('/') ||
                              lowerCase(rest).starts_with("http");
        return isTarget ? Protocol::Http1 : Protocol::Other;
    }
    if (likely) return Protocol::Incomplete;
    return rest.contains('\0') ? Protocol::Other : Protocol::Undecided;
}

kj::Promise<Protocol> detect(Stream& guest, Stream* origin, kj::Timer& timer) {
    auto spoken = guestSpeaks(guest, timer);
    return origin ? spoken.exclusiveJoin(originGreets(*origin)) : kj::mv(spoken);
}

kj::Promise<void> relayWhileUndecided(Stream& guest, Stream& origin) {
    for (std::string seen;;) {
        const auto piece = co_await guest.read();
        seen += piece;
        const auto protocol = classify(seen);
        if (piece.empty()) co_return;
        if (protocol != Protocol::Other && protocol != Protocol::Undecided) {
            throw Error(
                "a request or a TLS handshake began after the connection had been classified as another protocol");
        }
        origin.write(piece);
        if (protocol == Protocol::Other) co_return;
    }
}

} // namespace airlock
