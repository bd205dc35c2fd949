#include "engine/admin/mcp_endpoint.h"

#include "engine/admin/limits.h"
#include "engine/admin/mcp_protocol.h"
#include "engine/base/text.h"

#include <QDate>
#include <QUuid>

#include <algorithm>

namespace airlock {
namespace {

constexpr const char* sessionField = "Mcp-Session-Id";
constexpr const char* versionField = "MCP-Protocol-Version";

/// Streams the server's own requests and notifications as server-sent events.
class EventStream final : public http::Body {
public:
    explicit EventStream(kj::Own<McpSession> owner) : session(kj::mv(owner)), listener(session->listen()) {}

    kj::Promise<std::string_view> read() override {
        const auto message = co_await session->nextMessage(listener);
        event = message.empty() ? "" : serverSentEvent(message);
        co_return event;
    }

private:
    kj::Own<McpSession> session;
    uint64_t listener;
    std::string event;
};

http::Response refusal(unsigned status, RpcError code, const std::string& message, const QJsonValue& id = {}) {
    return jsonResponse(status, rpcError(id, code, message));
}

bool acceptsEventStream(const http::Request& request) {
    return std::ranges::any_of(request.headers.fields, [](const http::Field& field) {
        return http::equalsIgnoringCase(field.name, "Accept") && lowerCase(field.value).contains("text/event-stream");
    });
}

/// Removes the client's roots. An input response could also list roots, so only the fields of elicitation and sampling
/// responses are kept.
QJsonObject withoutRoots(QJsonObject parameters, bool mayAnswer) {
    auto answers = parameters.value("inputResponses").toObject();
    for (const auto& key : parameters.keys()) {
        if (key.compare("inputResponses", Qt::CaseInsensitive) == 0) parameters.remove(key);
    }
    for (auto answer : answers)
        answer = mcp::only(answer.toObject(), {"action", "content", "role", "model", "stopReason"});
    if (mayAnswer && !answers.isEmpty()) parameters["inputResponses"] = answers;
    if (parameters.value("_meta")[mcp::capabilitiesKey].isObject())
        mcp::setAt(parameters, {"_meta", mcp::capabilitiesKey, "roots"}, QJsonValue::Undefined);
    return parameters;
}

/// A modern request repeats parts of its body in headers. Returns the first header that is missing or differs.
std::optional<std::string> mismatchedHeader(const http::Headers& headers, const QJsonObject& message) {
    const auto method = stringIn(message["method"]);
    if (headers.get(versionField) != stringIn(mcp::metaOf(message).value(mcp::versionKey))) return versionField;
    if (headers.get("Mcp-Method") != method) return "Mcp-Method";
    if (method != "tools/call" && method != "prompts/get" && method != "resources/read") return std::nullopt;

    constexpr QByteArrayView start = "=?base64?";
    constexpr QByteArrayView end = "?=";
    auto name = QByteArrayView(headers.get("Mcp-Name").value_or("")).toByteArray();
    if (name.startsWith(start) && name.sliced(start.size()).endsWith(end))
        name = QByteArray::fromBase64(name.sliced(start.size()).chopped(end.size()));
    if (name != message["params"][method == "resources/read" ? "uri" : "name"].toString().toUtf8()) return "Mcp-Name";
    return std::nullopt;
}

http::Response unsupportedVersion(const QJsonValue& id, const QJsonValue& requested) {
    QJsonArray supported{mcp::modernVersion};
    for (const char* version : mcp::legacyVersions) supported.append(version);
    auto error = rpcError(id, RpcError::UnsupportedVersion, "airlock does not speak that version without initialize");
    mcp::setAt(error, {"error", "data"}, QJsonObject{{"supported", supported}, {"requested", requested}});
    return jsonResponse(400, error);
}

} // namespace

http::Response methodNotAllowed(std::string allowed) {
    auto response = http::textResponse(405, "Use " + allowed + ".\n");
    response.headers.add("Allow", std::move(allowed));
    return response;
}

bool McpEndpoint::allows(const QJsonValue& tool) const {
    return !server.config.tools || (tool.isString() && std::ranges::contains(*server.config.tools, stringIn(tool)));
}

kj::Promise<QJsonObject> McpEndpoint::relay(QJsonObject message, bool isModern, Send send, LocalCall& call) {
    const auto method = stringIn(message.value("method"));
    const auto tool = message.value("params")["name"];
    const bool callsTool = method == "tools/call";
    const auto denial = call.mode() == PolicyMode::DenyAlways ? "the network policy is deny-always"
                        : callsTool && !allows(tool)
                            ? "that tool is not in the `tools` of [mcp." + server.config.name + "]"
                            : std::string();
    const auto name = callsTool ? method + " " + stringIn(tool) : method;
    call.record(name.substr(0, adminLimits::callNameBytes), "mcp." + server.config.name, denial.empty());
    if (!denial.empty()) {
        call.fail("airlock blocked the call: " + denial);
        co_return rpcError(message.value("id"), RpcError::InvalidParams, "airlock blocked the call: " + denial);
    }
    if (auto parameters = message.value("params").toObject(); !parameters.isEmpty()) {
        parameters = withoutRoots(parameters, isModern);
        if (callsTool)
            parameters =
                mcp::only(parameters, {"name", "arguments", "task", "_meta", "inputResponses", "requestState"});
        message["params"] = parameters;
    }

    auto response = co_await send(message);
    if (response.contains("error")) call.fail(stringIn(response.value("error")["message"]).substr(0, 1000));
    if (method == "tools/list" && response.contains("result")) {
        auto result = response.value("result").toObject();
        QJsonArray tools;
        for (const QJsonValue offered : result.value("tools").toArray()) {
            if (allows(offered["name"])) tools.append(offered);
        }
        result["tools"] = tools;
        response["result"] = result;
    }
    co_return response;
}

kj::Promise<QJsonObject> McpEndpoint::relayInSession(McpLegacyClient& client, const QJsonObject& message,
                                                     LocalCall& call) {
    return relay(
        message, false, [client = kj::addRef(client)](QJsonObject sent) mutable { return client->call(sent); }, call);
}

kj::Promise<http::Response> McpEndpoint::initialize(QJsonObject message, McpReplyOptions options, LocalCall& call) {
    mcp::setAt(message, {"params", "capabilities", "roots"}, QJsonValue::Undefined);
    if (sessions.size() >= adminLimits::mcpSessions) {
        sessions.front().second->session->close();
        sessions.pop_front();
    }
    const auto id = QUuid::createUuid().toString(QUuid::Id128).toStdString();
    auto& client = *sessions.emplace_back(id, kj::refcounted<McpLegacyClient>(server)).second;
    const auto start = [&](const McpNotify&) {
        return relayInSession(client, message, call).then([this, id](QJsonObject&& answer) {
            if (answer.contains("error")) sessions.remove_if([&](const auto& entry) { return entry.first == id; });
            return std::move(answer);
        });
    };
    auto response = co_await replyTo(start, options, server.io.getTimer());
    if (std::ranges::contains(sessions, id, &Sessions::value_type::first)) response.headers.add(sessionField, id);
    co_return response;
}

kj::Promise<http::Response> McpEndpoint::respondModern(const http::Request& request, QJsonObject message,
                                                       LocalCall& call) {
    const auto id = message.value("id");
    const auto method = message.value("method").toString();
    // The modern protocol has no client notifications over HTTP, so none is forwarded.
    if (id.isUndefined() && method.startsWith("notifications/")) return http::Response{.status = 202};
    if (id.isUndefined() || method.isEmpty()) return refusal(400, RpcError::InvalidRequest, "expected a request");
    const auto meta = mcp::metaOf(message);
    if (!meta[mcp::versionKey].isString() || !meta[mcp::capabilitiesKey].isObject())
        return refusal(400, RpcError::InvalidParams, "_meta needs protocolVersion and clientCapabilities", id);
    if (const auto header = mismatchedHeader(request.headers, message))
        return refusal(400, RpcError::HeaderMismatch, "the header " + *header + " does not match the body", id);
    if (meta[mcp::versionKey] != mcp::modernVersion) return unsupportedVersion(id, meta[mcp::versionKey]);

    const auto start = [&](const McpNotify& notify) {
        return relay(
            message, true, [this, notify](QJsonObject sent) { return modernClients.call(sent, notify); }, call);
    };
    const bool mayStream = acceptsEventStream(request) || method == "subscriptions/listen";
    return replyTo(start, {id, mayStream, true}, server.io.getTimer());
}

kj::Promise<http::Response> McpEndpoint::respond(const http::Request& request, const std::string& body,
                                                 LocalCall& call) {
    const bool posts = request.method == "POST";
    if (!posts && request.method != "GET" && request.method != "DELETE")
        co_return methodNotAllowed("GET, POST, DELETE");
    const auto message = mcp::only(jsonObjectIn(body), {"jsonrpc", "id", "method", "params", "result", "error"});
    if (posts && message.isEmpty())
        co_return refusal(400, RpcError::Parse, "expected one JSON-RPC message; batches are not supported");
    const bool asks = posts && message.contains("method") && message.contains("id");
    const McpReplyOptions options{message["id"], acceptsEventStream(request)};
    if (asks && message["method"] == "initialize") co_return co_await initialize(message, options, call);

    const auto id = request.headers.get(sessionField);
    const bool isModern =
        mcp::metaOf(message).contains(mcp::versionKey) || request.headers.get(versionField) == mcp::modernVersion;
    if (isModern && !id) {
        if (!posts) co_return methodNotAllowed("POST");
        co_return co_await respondModern(request, message, call);
    }
    if (!id) co_return refusal(400, RpcError::InvalidRequest, "there is no Mcp-Session-Id; send initialize first");
    const auto found = std::ranges::find(sessions, *id, &Sessions::value_type::first);
    if (found == sessions.end())
        co_return refusal(404, RpcError::InvalidRequest, "that session has ended; send initialize again");
    if (const auto version = request.headers.get(versionField);
        version && !QDate::fromString(qt(std::string(*version)), Qt::ISODate).isValid())
        co_return refusal(400, RpcError::InvalidRequest, "MCP-Protocol-Version is not a valid version");
    sessions.splice(sessions.end(), sessions, found);
    auto& client = *found->second;

    if (asks) {
        const auto start = [&](const McpNotify&) { return relayInSession(client, message, call); };
        co_return co_await replyTo(start, options, server.io.getTimer());
    }
    if (posts) {
        // A lenient server would carry out a call that has no id.
        if (message.contains("method") && !message["method"].toString().startsWith("notifications/")) {
            co_return refusal(400, RpcError::InvalidRequest, "a request needs an id");
        }
        client.tell(message);
        co_return http::Response{.status = 202};
    }
    if (request.method == "DELETE") {
        client.session->close();
        sessions.erase(found);
        co_return http::Response{.status = 204};
    }
    co_return eventStreamResponse(kj::heap<EventStream>(kj::addRef(*client.session)));
}

} // namespace airlock
