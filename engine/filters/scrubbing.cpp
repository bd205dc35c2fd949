#include "engine/filters/scrubbing.h"

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/filters/base/content_coding.h"
#include "engine/filters/base/filter_limits.h"

#include <utility>

namespace airlock {
namespace {

/// Follows the length prefixes of a stream, to know when it is between messages.
class Framing {
public:
    enum class Kind { None, Grpc, WebSocket };

    explicit Framing(Kind kind) : kind(kind) {}

    bool isFramed() const { return kind != Kind::None; }
    bool isBetweenMessages() const { return isFramed() && head.empty() && payloadLeft == 0; }

    void pass(std::string_view bytes) {
        while (isFramed() && !bytes.empty()) {
            const size_t skipped = std::min<uint64_t>(payloadLeft, bytes.size());
            payloadLeft -= skipped;
            bytes.remove_prefix(skipped);
            if (bytes.empty()) return;
            head.push_back(bytes.front());
            bytes.remove_prefix(1);
            if (const auto size = kind == Kind::Grpc ? grpcPayload() : webSocketPayload()) {
                payloadLeft = *size;
                head.clear();
            }
        }
    }

private:
    uint64_t numberFrom(size_t first) const {
        uint64_t number = 0;
        for (size_t index = first; index < head.size(); ++index) number = number << 8 | head[index];
        return number;
    }

    std::optional<uint64_t> grpcPayload() const {
        if ((head[0] & 1) != 0) throw Error("a compressed gRPC message cannot be checked for secrets");
        return head.size() == 5 ? std::optional(numberFrom(1)) : std::nullopt;
    }

    std::optional<uint64_t> webSocketPayload() const {
        if (head.size() < 2) return std::nullopt;
        if ((head[0] & 0x70) != 0 || (head[1] & 0x80) != 0) {
            throw Error("a compressed or masked WebSocket frame cannot be checked for secrets");
        }
        if (head[1] < 126) return head[1];
        return head.size() == (head[1] == 126 ? 4U : 10U) ? std::optional(numberFrom(2)) : std::nullopt;
    }

    Kind kind;
    std::vector<uint8_t> head;
    uint64_t payloadLeft = 0;
};

Framing::Kind framingOf(const http::Response& response) {
    if (response.status == 101) {
        return response.headers.lists("Upgrade", "websocket") ? Framing::Kind::WebSocket : Framing::Kind::None;
    }
    const auto type = lowerCase(response.headers.get("Content-Type").value_or(""));
    const auto base = std::string_view(type).substr(0, type.find_first_of("+; "));
    const bool isGrpc = base == "application/grpc" || base == "application/grpc-web";
    return isGrpc && response.status == 200 ? Framing::Kind::Grpc : Framing::Kind::None;
}

class ScrubbedBody final : public http::Body {
public:
    ScrubbedBody(kj::Own<http::Body> source, Replacer replacer, Framing::Kind kind, kj::Timer& timer)
        : source(kj::mv(source)), replacer(std::move(replacer)), framing(kind), timer(timer) {}

    kj::Promise<std::string_view> read() override {
        while (!ended) {
            if (mayRelease()) {
                if (!pending) pending = source->read().fork();
                auto paused = timer.afterDelay(filterLimits::releaseDelayMilliseconds * kj::MILLISECONDS).then([] {
                    return true;
                });
                if (co_await pending->addBranch().then([](auto) { return false; }).exclusiveJoin(kj::mv(paused))) {
                    if (!heldBlindly) co_return std::string_view(held).substr(std::exchange(released, held.size()));
                    if (const auto clean = scrub("", false); !clean.empty()) co_return clean;
                    continue;
                }
            }
            const auto piece = co_await (pending ? pending->addBranch() : source->read());
            pending.reset();
            ended = piece.empty();
            if (const auto clean = scrub(piece, true); !clean.empty()) co_return clean;
        }
        co_return std::string_view();
    }

    std::optional<uint64_t> length() const override {
        return framing.isFramed() || replacer.keepsLength() ? source->length() : std::nullopt;
    }

    http::Headers takeTrailers() override {
        auto trailers = source->takeTrailers();
        scrubFields(trailers, replacer);
        return trailers;
    }

private:
    /// The peer may be waiting for an answer to the held bytes. So after a pause, first release bytes that cannot begin
    /// a secret, and then a few that can, since short prefixes often match by chance. Released bytes stay in `held`, so
    /// the rest of a secret is still replaced.
    bool mayRelease() const {
        const bool few = held.size() <= std::min(filterLimits::releasedPrefixBytes, replacer.shortest() / 4);
        return held.size() > released && (heldBlindly || (few && !framing.isFramed()));
    }

    std::string_view scrub(std::string_view piece, bool blind) {
        heldBlindly = blind;
        framing.pass(piece);
        if (!held.empty()) piece = joined.assign(held).append(piece);
        const auto [clean, leftOver] = replacer.apply(
            piece, buffer,
            {.unfinished = !ended && !framing.isBetweenMessages(), .sameLength = framing.isFramed(), .blind = blind});
        held = leftOver;
        const size_t alreadySent = std::min(released, clean.size());
        released -= alreadySent;
        return clean.substr(alreadySent);
    }

    kj::Own<http::Body> source;
    Replacer replacer;
    Framing framing;
    kj::Timer& timer;
    /// A read of `source` that outlasted the delay.
    std::optional<kj::ForkedPromise<std::string_view>> pending;
    std::string held;
    bool heldBlindly = false;
    /// How much of `held` the guest already has.
    size_t released = 0;
    std::string joined;
    std::string buffer;
    bool ended = false;
};

} // namespace

void askForReadableReply(http::Headers& request) {
    // A secret could be fetched in parts, none of which is the secret.
    for (const char* name : {"Range", "If-Range", "Request-Range"}) request.remove(name);
    acceptOnlyKnownCodings(request);
    request.remove("Sec-WebSocket-Extensions");
    for (const char* name : {"grpc-accept-encoding", "connect-accept-encoding"}) {
        if (request.get(name)) request.set(name, "identity");
    }
}

void scrubFields(http::Headers& headers, const Replacer& replacer) {
    for (auto& field : headers.fields) {
        replacer.applyInPlace(field.name);
        replacer.applyInPlace(field.value);
    }
}

void scrubReply(http::Response& response, Replacer replacer, kj::Timer& timer) {
    const auto kind = framingOf(response);
    if (response.status != 101 && isEncoded(response.headers)) {
        if (response.body) response.body = decodedBody(response.headers, kj::mv(response.body));
        for (const char* name :
             {"Content-Encoding", "Content-Length", "Content-MD5", "Digest", "Content-Digest", "Repr-Digest"})
            response.headers.remove(name);
    }
    response.headers.remove("Accept-Ranges");
    replacer.applyInPlace(response.reason);
    scrubFields(response.headers, replacer);
    if (!response.body) return;
    response.body = kj::heap<ScrubbedBody>(kj::mv(response.body), std::move(replacer), kind, timer);
}

} // namespace airlock
