#include "engine/admin/mcp_legacy_client.h"

#include "engine/admin/limits.h"
#include "engine/admin/mcp_protocol.h"

#include <utility>

namespace airlock {

kj::Promise<QJsonObject> McpLegacyClient::call(QJsonObject request) {
    auto response = request.value("method") == "initialize" ? initialize(request)
                    : modernMeta                            ? callModern(request)
                                                            : session->call(request);
    return response.attach(kj::addRef(*this));
}

void McpLegacyClient::tell(const QJsonObject& message) {
    if (!modernMeta || message["method"] == "notifications/cancelled") session->tell(message);
}

kj::Promise<QJsonObject> McpLegacyClient::initialize(QJsonObject request) {
    auto handshake = co_await mcp::shakeHands(*session, request);
    modernMeta = handshake.modernMeta;
    if (!modernMeta) co_return handshake.response;

    const auto capabilities = handshake.response.value("result")["capabilities"];
    for (const auto& list : mcp::watchedLists) {
        if (capabilities[list.capability]["listChanged"].toBool()) listFilter[list.filter] = true;
    }
    if (capabilities["resources"].isObject())
        mcp::setAt(handshake.response, {"result", "capabilities", "resources", "subscribe"}, false);
    session->intercept = [](const QJsonObject& message) {
        return message["method"] == "notifications/subscriptions/acknowledged";
    };
    listenForChanges();
    co_return handshake.response;
}

/// A legacy client expects these notifications without asking. The subscription ends if the server crashes.
void McpLegacyClient::listenForChanges() {
    if (listFilter.isEmpty() || std::exchange(isListening, true)) return;
    const auto request =
        mcp::request("airlock-listen", "subscriptions/listen", {{"_meta", *modernMeta}, {"notifications", listFilter}});
    subscription = session->call(request).then([this](QJsonObject&&) { isListening = false; }).eagerlyEvaluate(nullptr);
}

kj::Promise<QJsonObject> McpLegacyClient::callModern(QJsonObject request) {
    const auto id = request.value("id");
    const auto method = request.value("method").toString();
    if (method == "logging/setLevel") modernMeta->insert(mcp::logLevelKey, request.value("params")["level"]);
    if (method == "logging/setLevel" || method == "ping") co_return mcp::response(id, {});

    listenForChanges();
    auto meta = *modernMeta;
    meta.insert("progressToken", mcp::metaOf(request).value("progressToken"));
    mcp::setAt(request, {"params", "_meta"}, meta);
    for (int round = 0; round < adminLimits::mcpRounds; ++round) {
        auto response = co_await session->call(request);
        response["id"] = id;
        const auto result = response.value("result").toObject();
        if (result["resultType"] != "input_required") co_return response;
        if (!result["inputRequests"].toObject().isEmpty()) {
            co_return rpcError(id, RpcError::Server,
                               std::string("the MCP server asks for input, which requires a client that speaks MCP ") +
                                   mcp::modernVersion);
        }
        mcp::setAt(request, {"params", "requestState"}, result["requestState"]);
        request["id"] = "airlock-retry-" + QString::number(++retries);
    }
    co_return rpcError(id, RpcError::Server, "the MCP server keeps asking for the call to be repeated");
}

} // namespace airlock
