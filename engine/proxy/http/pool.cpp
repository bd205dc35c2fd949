#include "engine/proxy/http/pool.h"

#include "engine/base/error.h"
#include "engine/proxy/base/limits.h"
#include "engine/proxy/http/framing.h"

#include <utility>

namespace airlock::http {
namespace {

/// Keeps the start of a body as it is read, so that a short one can be sent again.
struct Recording : kj::Refcounted {
    explicit Recording(kj::Own<Body> source) : source(kj::mv(source)) {}

    kj::Own<Body> source;
    std::string start;
    std::optional<Headers> trailers;
    /// Also false while a read is pending, because a cancelled read loses its bytes.
    bool whole = true;
};

class Playback final : public Body {
public:
    explicit Playback(Recording& recording) : recording(kj::addRef(recording)), behind(!recording.start.empty()) {}

    kj::Promise<std::string_view> read() override {
        if (std::exchange(behind, false)) co_return std::string_view(recording->start);
        if (recording->trailers) co_return std::string_view();
        const bool whole = std::exchange(recording->whole, false);
        const auto piece = co_await recording->source->read();
        recording->whole = whole && recording->start.size() + piece.size() <= limits::replayBytes;
        if (recording->whole) recording->start += piece;
        if (piece.empty()) recording->trailers = recording->source->takeTrailers();
        co_return piece;
    }
    std::optional<uint64_t> length() const override { return recording->source->length(); }
    Headers takeTrailers() override { return recording->trailers.value_or(Headers()); }

private:
    kj::Own<Recording> recording;
    bool behind;
};

} // namespace

Pool::Pool(kj::Own<Client> first, Connect connect, bool multiplexed)
    : connect(std::move(connect)), multiplexed(multiplexed) {
    if (first.get()) clients.push_back(kj::mv(first));
}

Client* Pool::findReady() {
    Client* found = nullptr;
    size_t ready = 0;
    clients.remove_if([&](kj::Own<Client>& client) {
        if (!client->isReady()) return client->isSpent();
        if (!found) found = client.get();
        return ++ready > limits::idleOriginConnections;
    });
    return found;
}

kj::Promise<Response> Pool::send(Request request) {
    frame(request);
    kj::Own<Recording> recording;
    if (request.body.get()) recording = kj::refcounted<Recording>(kj::mv(request.body));

    bool triedNew = false;
    for (unsigned attempt = 0; attempt < limits::sendAttempts && (multiplexed || !triedNew); ++attempt) {
        while (multiplexed && connecting) co_await connected.wait();
        kj::Own<Client> client;
        if (auto* ready = findReady()) {
            client = kj::addRef(*ready);
        } else {
            connecting = triedNew = true;
            KJ_DEFER(connecting = false; connected.notify());
            client = co_await connect();
            clients.push_back(kj::addRef(*client));
        }
        if (recording.get()) request.body = kj::heap<Playback>(*recording);
        if (auto response = co_await client->send(request)) co_return std::move(*response);
        if (recording.get() && !recording->whole) break;
    }
    throw Error("it closed the connection without a response");
}

} // namespace airlock::http
