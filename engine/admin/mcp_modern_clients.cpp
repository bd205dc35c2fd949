#include "engine/admin/mcp_modern_clients.h"

#include "engine/admin/limits.h"
#include "engine/admin/mcp_protocol.h"
#include "engine/base/error.h"

#include <QUuid>

#include <algorithm>
#include <ranges>

namespace airlock {
namespace {

constexpr int legacyResourceNotFound = -32002;

bool isOneOf(const QJsonValue& value, std::initializer_list<const char*> words) {
    return std::ranges::contains(words, value.toString());
}

/// The rank among syslog's levels. An unknown level ranks highest.
size_t severityOf(const QJsonValue& level) {
    constexpr const char* levels[] = {"debug", "info", "notice", "warning", "error", "critical", "alert", "emergency"};
    return std::ranges::find(levels, level.toString()) - levels;
}

bool filterAdmits(const QJsonObject& filter, const QJsonObject& notification) {
    if (notification["method"] == "notifications/resources/updated")
        return filter["resourceSubscriptions"].toArray().contains(notification["params"]["uri"]);
    return std::ranges::any_of(mcp::watchedLists, [&](const mcp::WatchedList& list) {
        return notification["method"] == list.notification && filter[list.filter].toBool();
    });
}

} // namespace

struct McpModernClients::Call {
    int id = 0;
    /// As the client last sent it.
    QJsonObject request;
    /// Empty while the call waits for the client's retry.
    McpNotify notify;
    std::optional<QJsonObject> response;

    // Only for a legacy server.
    /// The server's requests that the client has not answered, by their keys in `inputRequests`.
    QJsonObject questions;
    int questionCount = 0;
    QString requestState;
    /// What a subscription has been granted.
    QJsonObject filter;

    Wakeup changed;
    kj::Promise<void> forwarded = nullptr;
    bool isForwarded = false;

    void notifySubscriber(QJsonObject message) const {
        mcp::setAt(message, {"params", "_meta", mcp::subscriptionKey}, request["id"]);
        notify(message);
    }

    QJsonObject inputRequired() {
        requestState = QUuid::createUuid().toString(QUuid::Id128);
        QJsonObject requests;
        for (const auto& key : questions.keys())
            requests[key] = mcp::only(questions.value(key).toObject(), {"method", "params"});
        return mcp::response(
            request.value("id"),
            {{"resultType", "input_required"}, {"inputRequests", requests}, {"requestState", requestState}});
    }
};

McpModernClients::McpModernClients(const McpServer& server) : server(server) {}
McpModernClients::~McpModernClients() noexcept(false) = default;

kj::Promise<std::optional<QJsonObject>> McpModernClients::connect(QJsonObject request) {
    while (isConnecting) co_await connected.wait();
    if (description) co_return std::nullopt;
    isConnecting = true;
    KJ_DEFER(isConnecting = false; connected.notify());

    session = kj::refcounted<McpSession>(server); // an earlier handshake may have been left half done
    session->intercept = [this](const QJsonObject& message) {
        route(message);
        return true;
    };
    const auto meta = mcp::metaOf(request);
    const auto initialize = mcp::request(
        "airlock-initialize", "initialize",
        {{"protocolVersion", mcp::legacyVersions[0]},
         {"capabilities", mcp::only(meta[mcp::capabilitiesKey].toObject(), {"elicitation", "sampling", "extensions"})},
         {"clientInfo", meta[mcp::clientInfoKey].toObject({{"name", "airlock"}, {"version", "0"}})}});
    auto handshake = co_await mcp::shakeHands(*session, initialize);
    if (handshake.response.contains("error")) {
        handshake.response["id"] = request.value("id");
        co_return handshake.response;
    }
    isModernServer = handshake.modernMeta.has_value();
    if (!isModernServer) session->tell(mcp::notification("notifications/initialized"));
    description = handshake.response.value("result").toObject();
    co_return std::nullopt;
}

McpModernClients::Call& McpModernClients::add(const QJsonObject& request) {
    if (calls.size() >= adminLimits::mcpCalls) {
        // A client may never retry, so evict a call that is waiting for a retry.
        const auto waiting = std::ranges::find_if(calls, [](const auto& entry) { return !entry.second->notify; });
        if (waiting == calls.end())
            throw Error("the MCP server " + server.config.name + " has too many calls under way");
        end(waiting->first);
    }
    auto& call = *calls.emplace(++lastId, kj::heap<Call>()).first->second;
    call.id = lastId;
    call.request = request;
    return call;
}

void McpModernClients::forward(Call& call) {
    auto request = call.request;
    request["id"] = call.id;
    auto meta = mcp::metaOf(request);
    if (meta.contains("progressToken")) meta["progressToken"] = call.id; // two clients may choose the same
    if (!isModernServer) {
        for (const char* key : {mcp::versionKey, mcp::capabilitiesKey, mcp::clientInfoKey, mcp::logLevelKey})
            meta.remove(key);
    }
    mcp::setAt(request, {"params", "_meta"}, meta);
    call.isForwarded = true;
    call.forwarded = session->call(request)
                         .then([&call](QJsonObject&& response) {
                             call.response = std::move(response);
                             call.changed.notify();
                         })
                         .eagerlyEvaluate(nullptr);
}

/// Gives a legacy server the client's answers. Null if no call waits for them.
McpModernClients::Call* McpModernClients::resume(const QJsonObject& request) {
    const auto parameters = request["params"].toObject();
    for (auto& [id, call] : calls) {
        if (call->notify || parameters["requestState"] != call->requestState ||
            request["method"] != call->request.value("method"))
            continue;
        for (const auto& key : call->questions.keys()) {
            const auto answer = parameters["inputResponses"][key];
            if (answer.isObject()) session->tell(mcp::response(call->questions.take(key)["id"], answer.toObject()));
        }
        call->request = request;
        return call;
    }
    return nullptr;
}

kj::Promise<void> McpModernClients::subscribeOnLegacy(Call& call) {
    const auto wanted = call.request.value("params")["notifications"];
    const auto capabilities = description->value("capabilities");
    QJsonObject granted;
    for (const auto& list : mcp::watchedLists) {
        if (wanted[list.filter].toBool() && capabilities[list.capability]["listChanged"].toBool())
            granted[list.filter] = true;
    }
    const auto uris = wanted["resourceSubscriptions"].toArray();
    if (capabilities["resources"]["subscribe"].toBool() && !uris.isEmpty()) {
        QJsonArray subscribed;
        for (const QJsonValue uri : uris) {
            const auto request = mcp::request(++lastId, "resources/subscribe", {{"uri", uri}});
            if ((co_await session->call(request)).contains("result")) subscribed.append(uri);
        }
        granted["resourceSubscriptions"] = subscribed;
    }
    call.filter = granted;
    call.notifySubscriber(mcp::notification("notifications/subscriptions/acknowledged", {{"notifications", granted}}));
}

void McpModernClients::end(int id) {
    const auto call = kj::mv(calls.extract(id).mapped());
    if (!call->isForwarded || call->response) return;
    // Sending throws if the server does not read its input, and this may run in a destructor.
    std::ignore = kj::runCatchingExceptions([&] {
        for (const QJsonValue question : std::as_const(call->questions))
            session->tell(rpcError(question["id"], RpcError::Server, "the client has left"));
        session->tell(mcp::notification("notifications/cancelled", {{"requestId", id}}));
    });
}

kj::Promise<QJsonObject> McpModernClients::call(QJsonObject request, McpNotify notify) {
    if (auto failure = co_await connect(request)) co_return *failure;
    const auto id = request.value("id");
    const auto method = request.value("method");
    if (method == "server/discover") co_return asModern(mcp::response(id, discovery()), request);

    const bool isRetry = !isModernServer && request.value("params").toObject().contains("requestState");
    Call* const call = isRetry ? resume(request) : &add(request);
    if (!call) co_return rpcError(id, RpcError::InvalidParams, "that requestState has expired; make the call again");
    call->notify = std::move(notify);
    KJ_DEFER(if (call->notify) end(call->id));
    if (!isModernServer && method == "subscriptions/listen") {
        co_await subscribeOnLegacy(*call);
    } else if (!isRetry) {
        forward(*call);
    }

    while (!call->response && call->questions.isEmpty()) co_await call->changed.wait();
    if (call->response) co_return asModern(*call->response, request);
    call->notify = nullptr;
    co_return call->inputRequired();
}

QJsonObject McpModernClients::discovery() const {
    auto result = mcp::only(*description, {"capabilities", "instructions"});
    result["supportedVersions"] = QJsonArray{mcp::modernVersion};
    mcp::setAt(result, {"capabilities", "tasks"}, QJsonValue::Undefined); // the later extension is another protocol
    return result;
}

QJsonObject McpModernClients::asModern(QJsonObject response, const QJsonObject& request) const {
    response["id"] = request["id"];
    if (response.value("error")["code"] == legacyResourceNotFound)
        mcp::setAt(response, {"error", "code"}, static_cast<int>(RpcError::InvalidParams));
    if (!response.contains("result")) return response;

    auto result = response.value("result").toObject();
    if (!result.contains("resultType")) {
        result["resultType"] = "complete";
        mcp::setAt(result, {"_meta", mcp::serverInfoKey}, description->value("serverInfo"));
        if (isOneOf(request["method"], {"server/discover", "tools/list", "prompts/list", "resources/list",
                                        "resources/templates/list", "resources/read"})) {
            result["ttlMs"] = 0;
            result["cacheScope"] = "private";
        }
    }
    if (request["method"] == "subscriptions/listen") mcp::setAt(result, {"_meta", mcp::subscriptionKey}, request["id"]);
    response["result"] = result;
    return response;
}

/// A legacy server's request does not identify the call that caused it. The newest matching call is the best guess.
void McpModernClients::routeRequest(const QJsonObject& request) {
    const auto capability = request["method"].toString().section('/', 0, 0);
    for (auto& [id, call] : calls | std::views::reverse) {
        if (isModernServer || call->response || std::cmp_greater_equal(call->questions.size(), adminLimits::mcpCalls) ||
            !isOneOf(call->request.value("method"), {"tools/call", "prompts/get", "resources/read"}) ||
            !isOneOf(capability, {"elicitation", "sampling"}) ||
            !mcp::metaOf(call->request).value(mcp::capabilitiesKey)[capability].isObject())
            continue;
        call->questions[QString::number(++call->questionCount)] = request;
        return call->changed.notify();
    }
    session->tell(rpcError(request["id"], RpcError::NoMethod, "no client that could answer this has a call under way"));
}

void McpModernClients::route(const QJsonObject& message) {
    if (message.contains("id")) return routeRequest(message);
    const auto method = message["method"];
    const auto parameters = message["params"];
    for (auto& [id, call] : calls | std::views::reverse) {
        if (!call->notify) continue;
        const auto meta = mcp::metaOf(call->request);
        if (parameters["_meta"][mcp::subscriptionKey] == id || filterAdmits(call->filter, message)) {
            call->notifySubscriber(message);
        } else if (method == "notifications/progress" && parameters["progressToken"] == id) {
            auto progress = message;
            mcp::setAt(progress, {"params", "progressToken"}, meta["progressToken"]);
            return call->notify(progress);
        } else if (method == "notifications/message" && meta.contains(mcp::logLevelKey) &&
                   call->request.value("method") != "subscriptions/listen" &&
                   severityOf(parameters["level"]) >= severityOf(meta[mcp::logLevelKey])) {
            return call->notify(message);
        }
    }
}

} // namespace airlock
