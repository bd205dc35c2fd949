#include "tests/unit/filters/filter_rig.h"

#include "engine/base/error.h"

#define ZLIB_CONST
#include <brotli/encode.h>
#include <spdlog/sinks/ostream_sink.h>
#include <spdlog/spdlog.h>
#include <zlib.h>
#include <zstd.h>

namespace airlock::test {
namespace {

class FedBody final : public http::Body {
public:
    explicit FedBody(std::shared_ptr<Feed::State> state) : state(std::move(state)) {}

    kj::Promise<std::string_view> read() override {
        state->wasRead = true;
        if (state->pieces.empty()) {
            auto arrival = kj::newPromiseAndFulfiller<void>();
            state->reader = kj::mv(arrival.fulfiller);
            co_await arrival.promise;
        }
        current = state->pieces.front();
        if (!current.empty()) state->pieces.pop_front();
        co_return current;
    }
    http::Headers takeTrailers() override { return state->trailers; }

private:
    std::shared_ptr<Feed::State> state;
    std::string current;
};

kj::Promise<Whole> readAll(Whole whole, kj::Own<http::Body> body) {
    while (body) {
        const auto piece = co_await body->read();
        whole.body += piece;
        if (!piece.empty()) continue;
        if (body->length().value_or(whole.body.size()) != whole.body.size()) throw Error("a body misstates its length");
        whole.trailers = body->takeTrailers();
        break;
    }
    co_return whole;
}

} // namespace

kj::Own<http::Body> Feed::body() {
    return kj::heap<FedBody>(state);
}

void Feed::write(std::string piece) {
    state->pieces.push_back(std::move(piece));
    if (state->reader) state->reader->fulfill();
}

void Feed::end(http::Headers trailers) {
    state->trailers = std::move(trailers);
    write("");
}

kj::Own<http::Body> inPieces(std::string_view content, size_t size) {
    Feed feed;
    for (size_t at = 0; at < content.size(); at += size) feed.write(std::string(content.substr(at, size)));
    feed.end();
    return feed.body();
}

std::string compressed(std::string_view coding, const std::string& content) {
    std::string result(content.size() + 1024, '\0');
    size_t size = result.size();
    const auto* from = reinterpret_cast<const uint8_t*>(content.data());
    auto* to = reinterpret_cast<uint8_t*>(result.data());
    if (coding == "br") {
        BrotliEncoderCompress(2, BROTLI_DEFAULT_WINDOW, BROTLI_MODE_GENERIC, content.size(), from, &size, to);
    } else if (coding == "zstd") {
        size = ZSTD_compress(to, size, from, content.size(), 1);
    } else {
        z_stream stream{.next_in = from, .avail_in = uInt(content.size()), .next_out = to, .avail_out = uInt(size)};
        deflateInit2(&stream, 1, Z_DEFLATED, coding == "gzip" ? 31 : coding == "deflate" ? 15 : -15, 8, 0);
        deflate(&stream, Z_FINISH);
        size = stream.total_out;
        deflateEnd(&stream);
    }
    return result.substr(0, size);
}

std::string middleware(const std::string& script, const std::string& name, const std::string& more) {
    return "[network.middleware." + name + "]\ntarget = ['*']\nscript = '''\n" + script + "\n'''\n" + more + "\n";
}

http::Request get(std::string target, std::vector<http::Field> fields) {
    return {.method = "GET", .target = std::move(target), .headers = {std::move(fields)}};
}

http::Request post(std::string content, std::vector<http::Field> fields) {
    return {
        .method = "POST", .target = "/", .headers = {std::move(fields)}, .body = http::makeBody(std::move(content))};
}

FilterRig::FilterRig(const std::string& config, std::map<std::string, std::string> host)
    : hostVariables(std::move(host)), origin([this](http::Request request) { return echo(kj::mv(request)); }) {
    configure(config);
    spdlog::default_logger()->sinks() = {std::make_shared<spdlog::sinks::ostream_sink_st>(log)};
    spdlog::set_level(spdlog::level::debug);
}

FilterRig::~FilterRig() {
    spdlog::default_logger()->sinks().clear();
}

void FilterRig::configure(const std::string& text) {
    auto config = project.load(text);
    substituteVariables(config, filters.watch([&](const std::string& name) -> std::optional<std::string> {
        return hostVariables.contains(name) ? std::optional(hostVariables[name]) : std::nullopt;
    }));
    filters.configure(config.network);
    filter = filters.makeFilter(io.provider->getTimer(), scriptTime);
}

kj::Promise<http::Response> FilterRig::start(http::Request request) {
    return filter->handle(kj::mv(request), contexts.emplace_back(destination), origin);
}

Whole FilterRig::finish(http::Response response) {
    return readAll({.status = response.status, .headers = response.headers}, kj::mv(response.body)).wait(io.waitScope);
}

void FilterRig::answer(http::Response response) {
    origin = [this, reply = std::make_shared<http::Response>(kj::mv(response))](http::Request request) {
        return echo(kj::mv(request)).then([reply](auto) { return kj::mv(*reply); });
    };
}

kj::Promise<http::Response> FilterRig::echo(http::Request request) {
    received.push_back(co_await readAll({.target = request.target, .headers = request.headers}, kj::mv(request.body)));
    std::string lines;
    for (const auto& [name, value] : request.headers.fields) lines += name + ": " + value + "\n";
    co_return http::Response{.body = http::makeBody(lines)};
}

} // namespace airlock::test
