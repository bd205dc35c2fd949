#include "engine/filters/base/content_coding.h"

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/filters/base/filter_limits.h"

#define ZLIB_CONST
#include <brotli/decode.h>
#include <zlib.h>
#include <zstd.h>

#include <algorithm>
#include <ranges>
#include <span>
#include <utility>

namespace airlock {
namespace {

/// The items of a comma-separated field, in lower case and without spaces.
std::vector<std::string> itemsOf(const http::Headers& headers, std::string_view name) {
    std::vector<std::string> items;
    for (const auto& field : headers.fields) {
        if (!http::equalsIgnoringCase(field.name, name)) continue;
        for (const auto part : std::views::split(field.value, ',')) {
            auto item = lowerCase(std::string_view(part));
            std::erase_if(item, [](char letter) { return letter == ' ' || letter == '\t'; });
            if (!item.empty()) items.push_back(std::move(item));
        }
    }
    return items;
}

std::vector<std::string> codingsOf(const http::Headers& headers) {
    auto codings = itemsOf(headers, "Content-Encoding");
    std::erase(codings, "identity");
    return codings;
}

class DecodedBody : public http::Body {
public:
    explicit DecodedBody(kj::Own<http::Body> source) : source(kj::mv(source)) {}

    kj::Promise<std::string_view> read() override {
        for (;;) {
            if (input.empty() && !mayHoldOutput) {
                input = co_await source->read();
                if (input.empty() && !complete) throw Error("a compressed body ends too early");
                if (input.empty()) co_return std::string_view();
            }
            const auto step = decode(input, {output.begin(), output.size()});
            if (!step) throw Error("a compressed body is damaged, or needs too large a window");
            input.remove_prefix(step->read);
            complete = step->complete;
            mayHoldOutput = step->written == output.size() && !complete;
            if (step->written > 0) co_return std::string_view(output.begin(), step->written);
        }
    }

    /// An alternative to read(), for data that is already in memory.
    std::string decodeStart(std::string_view from, size_t maxBytes) {
        std::string decoded(maxBytes, '\0');
        decoded.resize(from.empty() ? 0 : decode(from, decoded).value_or(Step{}).written);
        return decoded;
    }

    http::Headers takeTrailers() override { return source->takeTrailers(); }

protected:
    struct Step {
        size_t read;
        size_t written;
        /// The data may end here.
        bool complete;
    };
    /// Nullopt if the data is damaged.
    virtual std::optional<Step> decode(std::string_view from, std::span<char> to) = 0;

private:
    kj::Own<http::Body> source;
    kj::Array<char> output = kj::heapArray<char>(filterLimits::decodedPieceBytes);
    std::string_view input;
    bool mayHoldOutput = false;
    /// Starts true, because servers set Content-Encoding on empty bodies too.
    bool complete = true;
};

class ZlibBody final : public DecodedBody {
public:
    using DecodedBody::DecodedBody;
    ~ZlibBody() noexcept(false) override { inflateEnd(&stream); }

private:
    std::optional<Step> decode(std::string_view from, std::span<char> to) override {
        if (!std::exchange(started, true)) {
            // Some servers send "deflate" without the zlib header that it should have.
            const bool hasHeader = from[0] == '\x1f' || (from[0] & 0x0f) == Z_DEFLATED;
            if (inflateInit2(&stream, hasHeader ? MAX_WBITS + 32 : -MAX_WBITS) != Z_OK) return std::nullopt;
        }
        stream.next_in = reinterpret_cast<const Bytef*>(from.data());
        stream.avail_in = from.size();
        stream.next_out = reinterpret_cast<Bytef*>(to.data());
        stream.avail_out = to.size();
        const int result = inflate(&stream, Z_SYNC_FLUSH);
        if (result != Z_OK && result != Z_STREAM_END && result != Z_BUF_ERROR) return std::nullopt;
        const Step step{from.size() - stream.avail_in, to.size() - stream.avail_out, result == Z_STREAM_END};
        if (step.complete) inflateReset(&stream); // gzip may have several members
        return step;
    }

    z_stream stream{};
    bool started = false;
};

class BrotliBody final : public DecodedBody {
public:
    using DecodedBody::DecodedBody;
    ~BrotliBody() noexcept(false) override { BrotliDecoderDestroyInstance(state); }

private:
    std::optional<Step> decode(std::string_view from, std::span<char> to) override {
        if (state == nullptr || BrotliDecoderIsFinished(state) != 0) return std::nullopt;
        const auto* in = reinterpret_cast<const uint8_t*>(from.data());
        auto* out = reinterpret_cast<uint8_t*>(to.data());
        size_t inLeft = from.size();
        size_t outLeft = to.size();
        const auto result = BrotliDecoderDecompressStream(state, &inLeft, &in, &outLeft, &out, nullptr);
        if (result == BROTLI_DECODER_RESULT_ERROR) return std::nullopt;
        return Step{from.size() - inLeft, to.size() - outLeft, result == BROTLI_DECODER_RESULT_SUCCESS};
    }

    BrotliDecoderState* state = BrotliDecoderCreateInstance(nullptr, nullptr, nullptr);
};

class ZstdBody final : public DecodedBody {
public:
    explicit ZstdBody(kj::Own<http::Body> source) : DecodedBody(kj::mv(source)) {
        if (context == nullptr) throw std::bad_alloc();
        ZSTD_DCtx_setParameter(context, ZSTD_d_windowLogMax, filterLimits::zstdWindowLog);
    }
    ~ZstdBody() noexcept(false) override { ZSTD_freeDCtx(context); }

private:
    std::optional<Step> decode(std::string_view from, std::span<char> to) override {
        ZSTD_inBuffer in{from.data(), from.size(), 0};
        ZSTD_outBuffer out{to.data(), to.size(), 0};
        const size_t result = ZSTD_decompressStream(context, &out, &in);
        if (ZSTD_isError(result) != 0) return std::nullopt;
        return Step{in.pos, out.pos, result == 0};
    }

    ZSTD_DCtx* context = ZSTD_createDCtx();
};

bool isKnown(std::string_view coding) {
    return coding == "gzip" || coding == "x-gzip" || coding == "deflate" || coding == "br" || coding == "zstd" ||
           coding == "identity";
}

bool canDecode(const std::vector<std::string>& codings) {
    return codings.size() <= filterLimits::contentCodings && std::ranges::all_of(codings, isKnown);
}

kj::Own<DecodedBody> decoderFor(std::string_view coding, kj::Own<http::Body> body) {
    if (coding == "br") return kj::heap<BrotliBody>(kj::mv(body));
    if (coding == "zstd") return kj::heap<ZstdBody>(kj::mv(body));
    return kj::heap<ZlibBody>(kj::mv(body));
}

} // namespace

bool isEncoded(const http::Headers& headers) {
    return !codingsOf(headers).empty();
}

kj::Own<http::Body> decodedBody(const http::Headers& headers, kj::Own<http::Body> body) {
    const auto codings = codingsOf(headers);
    if (!canDecode(codings)) {
        throw Error(
            "a body must be inspected, but its Content-Encoding is not one or two of gzip, deflate, br and zstd");
    }
    for (const auto& coding : std::views::reverse(codings)) body = decoderFor(coding, kj::mv(body));
    return body;
}

std::string decodedStart(const http::Headers& headers, std::string start, size_t maxBytes) {
    const auto codings = codingsOf(headers);
    if (!canDecode(codings)) return "";
    for (const auto& coding : std::views::reverse(codings))
        start = decoderFor(coding, {})->decodeStart(start, maxBytes);
    return start;
}

void acceptOnlyKnownCodings(http::Headers& headers) {
    auto items = itemsOf(headers, "Accept-Encoding");
    const auto isUnusable = [](std::string_view item) { return !isKnown(item.substr(0, item.find(';'))); };
    if (std::erase_if(items, isUnusable) == 0) return;
    headers.set("Accept-Encoding", items.empty() ? "identity" : join(items));
}

} // namespace airlock
