#include "engine/admin/mcp_reply.h"

#include "engine/admin/limits.h"
#include "engine/admin/mcp_session.h"
#include "engine/base/error.h"

#include <utility>

namespace airlock {
namespace {

class CallStream final : public http::Body {
public:
    CallStream(const std::function<kj::Promise<QJsonObject>(McpNotify)>& start, const McpReplyOptions& options,
               kj::Timer& timer)
        : timer(timer) {
        call = start([this, mayStream = options.mayStream](const QJsonObject& message) {
                   if (mayStream) add(message);
               })
                   .catch_([id = options.id](kj::Exception&& exception) {
                       return rpcError(id, RpcError::Server, describe(exception));
                   })
                   .then([this](QJsonObject&& message) {
                       response = std::move(message);
                       changed.notify();
                   })
                   .eagerlyEvaluate(nullptr);
    }

    kj::Promise<void> whenReadable() {
        while (!response && notifications.empty()) co_await changed.wait();
    }

    /// The response, if there is nothing else to send.
    std::optional<QJsonObject> soleMessage() const { return notifications.empty() ? response : std::nullopt; }

    kj::Promise<std::string_view> read() override {
        if (hasEnded) co_return std::string_view();
        if (std::exchange(hasStarted, true))
            co_await whenReadable().exclusiveJoin(timer.afterDelay(adminLimits::mcpKeepAliveSeconds * kj::SECONDS));
        if (!notifications.empty()) {
            piece = takeOldest();
        } else if (response) {
            piece = serverSentEvent(jsonLine(*response));
            hasEnded = true;
        } else {
            piece = ": waiting\n\n";
        }
        co_return piece;
    }

private:
    void add(const QJsonObject& message) {
        heldBytes += notifications.emplace_back(serverSentEvent(jsonLine(message))).size();
        while (heldBytes > adminLimits::mcpBacklogBytes / adminLimits::mcpCalls && notifications.size() > 1)
            takeOldest();
        changed.notify();
    }

    std::string takeOldest() {
        auto event = std::move(notifications.front());
        notifications.pop_front();
        heldBytes -= event.size();
        return event;
    }

    kj::Timer& timer;
    std::deque<std::string> notifications;
    size_t heldBytes = 0;
    std::optional<QJsonObject> response;
    std::string piece;
    bool hasStarted = false;
    bool hasEnded = false;
    Wakeup changed;
    kj::Promise<void> call = nullptr;
};

unsigned modernStatusOf(const QJsonObject& response) {
    using enum RpcError;
    const auto is = [&](RpcError code) { return response["error"]["code"] == static_cast<int>(code); };
    if (is(NoMethod)) return 404;
    return is(HeaderMismatch) || is(MissingCapability) || is(UnsupportedVersion) ? 400 : 200;
}

kj::Promise<http::Response> respondFrom(kj::Own<CallStream> stream, McpReplyOptions options, kj::Timer& timer) {
    auto ready = stream->whenReadable();
    if (options.mayStream)
        ready = ready.exclusiveJoin(timer.afterDelay(adminLimits::mcpJsonMilliseconds * kj::MILLISECONDS));
    co_await ready;
    if (const auto sole = stream->soleMessage())
        co_return jsonResponse(options.isModern ? modernStatusOf(*sole) : 200, *sole);
    co_return eventStreamResponse(kj::mv(stream));
}

} // namespace

kj::Promise<http::Response> replyTo(const std::function<kj::Promise<QJsonObject>(McpNotify)>& call,
                                    const McpReplyOptions& options, kj::Timer& timer) {
    return respondFrom(kj::heap<CallStream>(call, options, timer), options, timer);
}

http::Response jsonResponse(unsigned status, const QJsonObject& object) {
    http::Response response{.status = status, .body = http::makeBody(jsonLine(object))};
    response.headers.add("Content-Type", "application/json");
    return response;
}

http::Response eventStreamResponse(kj::Own<http::Body> events) {
    http::Response response{.body = kj::mv(events)};
    response.headers.add("Content-Type", "text/event-stream");
    response.headers.add("Cache-Control", "no-cache");
    return response;
}

std::string serverSentEvent(const std::string& message) {
    return "event: message\ndata: " + message + "\n\n";
}

} // namespace airlock
