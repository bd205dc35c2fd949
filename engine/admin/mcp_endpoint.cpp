#include "engine/admin/mcp_endpoint.h"

#include "engine/admin/limits.h"

#include <QDate>
#include <QUuid>

#include <algorithm>

namespace airlock {
namespace {

constexpr const char* sessionField = "Mcp-Session-Id";

/// What the server says of its own accord, as server-sent events.
class EventStream final : public http::Body {
public:
    explicit EventStream(kj::Own<McpSession> owner) : session(kj::mv(owner)), listener(session->listen()) {}

    kj::Promise<std::string_view> read() override {
        const auto message = co_await session->nextMessage(listener);
        event = message.empty() ? "" : "event: message\ndata: " + message + "\n\n";
        co_return event;
    }

private:
    kj::Own<McpSession> session;
    uint64_t listener;
    std::string event;
};

/// Some servers ignore the case of keys, or take the other of two equal ones. So they get a message
/// written anew, from only the members that were looked at here.
QJsonObject only(const QJsonObject& object, std::initializer_list<const char*> keys) {
    QJsonObject kept;
    for (const char* key : keys) {
        if (object.contains(key)) kept[key] = object[key];
    }
    return kept;
}

http::Response refusal(unsigned status, RpcFault code, const std::string& message) {
    return jsonResponse(status, rpcError({}, code, message));
}

} // namespace

http::Response jsonResponse(unsigned status, const QJsonObject& object) {
    http::Response response{.status = status, .body = http::makeBody(jsonLine(object))};
    response.headers.add("Content-Type", "application/json");
    return response;
}

http::Response methodNotAllowed(std::string allowed) {
    auto response = http::textResponse(405, "Use " + allowed + ".\n");
    response.headers.add("Allow", std::move(allowed));
    return response;
}

bool McpEndpoint::allows(const QJsonValue& tool) const {
    return !server.config.tools || (tool.isString() && std::ranges::contains(*server.config.tools, stringIn(tool)));
}

kj::Promise<QJsonObject> McpEndpoint::relay(kj::Own<McpSession> session, QJsonObject message, LocalCall& call) {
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
        co_return rpcError(message.value("id"), RpcFault::InvalidParams, "airlock blocked the call: " + denial);
    }
    if (auto parameters = message.value("params").toObject(); !parameters.isEmpty()) {
        parameters.remove("inputResponses"); // another way to name roots
        message["params"] = callsTool ? only(parameters, {"name", "arguments", "task", "_meta"}) : parameters;
    }

    auto response = co_await session->call(message);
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

kj::Promise<http::Response> McpEndpoint::initialize(QJsonObject message, LocalCall& call) {
    auto parameters = message.value("params").toObject();
    auto capabilities = parameters.value("capabilities").toObject();
    capabilities.remove("roots");
    parameters["capabilities"] = capabilities;
    message["params"] = parameters;

    if (sessions.size() >= adminLimits::mcpSessions) {
        sessions.front().second->close();
        sessions.pop_front();
    }
    const auto id = QUuid::createUuid().toString(QUuid::Id128).toStdString();
    auto session = kj::addRef(*sessions.emplace_back(id, kj::refcounted<McpSession>(server)).second);
    const auto answer = co_await relay(kj::mv(session), message, call);
    auto response = jsonResponse(200, answer);
    if (answer.contains("error")) {
        sessions.remove_if([&](const auto& entry) { return entry.first == id; });
    } else {
        response.headers.add(sessionField, id);
    }
    co_return response;
}

kj::Promise<http::Response> McpEndpoint::respond(const http::Request& request, const std::string& body,
                                                 LocalCall& call) {
    const bool posts = request.method == "POST";
    if (!posts && request.method != "GET" && request.method != "DELETE")
        co_return methodNotAllowed("GET, POST, DELETE");
    const auto message = only(jsonObjectIn(body), {"jsonrpc", "id", "method", "params", "result", "error"});
    if (posts && message.isEmpty())
        co_return refusal(400, RpcFault::Parse, "expected one JSON-RPC message; batches are not taken");
    const bool asks = posts && message.contains("method") && message.contains("id");
    if (asks && message["method"] == "initialize") co_return co_await initialize(message, call);

    const auto id = request.headers.get(sessionField);
    if (!id) co_return refusal(400, RpcFault::InvalidRequest, "there is no Mcp-Session-Id; send initialize first");
    const auto found = std::ranges::find(sessions, *id, &Sessions::value_type::first);
    if (found == sessions.end())
        co_return refusal(404, RpcFault::InvalidRequest, "that session has ended; send initialize again");
    if (const auto version = request.headers.get("MCP-Protocol-Version");
        version && !QDate::fromString(qt(std::string(*version)), Qt::ISODate).isValid())
        co_return refusal(400, RpcFault::InvalidRequest, "MCP-Protocol-Version names no version");
    sessions.splice(sessions.end(), sessions, found);
    auto session = kj::addRef(*found->second);

    if (asks) co_return jsonResponse(200, co_await relay(kj::mv(session), message, call));
    if (posts) {
        // A lenient server would carry out a call that has no id.
        if (message.contains("method") && !message["method"].toString().startsWith("notifications/")) {
            co_return refusal(400, RpcFault::InvalidRequest, "a request needs an id");
        }
        session->tell(message);
        co_return http::Response{.status = 202};
    }
    if (request.method == "DELETE") {
        session->close();
        sessions.erase(found);
        co_return http::Response{.status = 204};
    }
    http::Response stream{.body = kj::heap<EventStream>(kj::mv(session))};
    stream.headers.add("Content-Type", "text/event-stream");
    stream.headers.add("Cache-Control", "no-cache");
    co_return stream;
}

} // namespace airlock
