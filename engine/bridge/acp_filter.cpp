#include "engine/bridge/acp_filter.h"

#include "engine/base/json.h"

#include <algorithm>
#include <optional>
#include <utility>

namespace airlock {
namespace {

constexpr int parseErrorCode = -32700;
constexpr int methodNotFoundCode = -32601;
constexpr int internalErrorCode = -32603;

/// The methods that the agent may call. They only display something to the user.
constexpr const char* editorMethods[] = {"session/update",     "session/request_permission", "$/cancel_request",
                                         "auth/status_update", "quota/status_update",        "elicitation/complete"};

std::string acpLine(QJsonObject message) {
    message["jsonrpc"] = "2.0";
    return jsonLine(message) + "\n";
}

std::string acpError(const QJsonValue& id, int code, const std::string& message) {
    return acpLine({{"id", id}, {"error", QJsonObject{{"code", code}, {"message", qt(message)}}}});
}

QJsonObject onlyKeys(const QJsonObject& object, std::initializer_list<const char*> keys) {
    QJsonObject kept;
    for (const char* key : keys) {
        if (object.contains(key)) kept[key] = object[key];
    }
    return kept;
}

std::string keyOfId(const QJsonValue& id) {
    return jsonLine({{"id", id}});
}

/// Some of Qt's lookups treat the key "a\0" as "a", and the receiver would not. `levels` is how deep the filter looks.
bool hasNulInKey(const QJsonObject& object, int levels = 3) {
    for (auto member = object.begin(); member != object.end(); ++member) {
        if (member.key().contains(QChar::Null) || (levels > 1 && hasNulInKey(member->toObject(), levels - 1)))
            return true;
    }
    return false;
}

/// Accepts a request, a notification or a response, and drops the fields that do not belong to that kind.
std::optional<QJsonObject> parseAcpMessage(std::string_view line) {
    if (line.size() > maxAcpMessageBytes) return std::nullopt;
    const auto message = QJsonDocument::fromJson(QByteArrayView(line).toByteArray()).object();
    const auto id = message["id"];
    if (message["jsonrpc"] != "2.0" || id.isObject() || id.isArray() || id.isBool() || hasNulInKey(message))
        return std::nullopt;
    if (message.contains("method"))
        return message["method"].isString() ? std::optional(onlyKeys(message, {"id", "method", "params"}))
                                            : std::nullopt;
    if (id.isUndefined() || message.contains("result") == message.contains("error")) return std::nullopt;
    return onlyKeys(message, {"id", "result", "error"});
}

AcpFilter::Result refuseMalformed(std::string_view line) {
    if (line.find_first_not_of(" \t\r") == line.npos) return {};
    return {.reply = acpError(QJsonValue::Null, parseErrorCode, "airlock: expected one JSON-RPC message on each line")};
}

QJsonObject withoutHostCapabilities(const QJsonObject& offered, bool isVersion1) {
    auto kept = onlyKeys(offered, {"session", "subagents", "plan"});
    if (const auto forms = onlyKeys(offered["elicitation"].toObject(), {"form"}); !forms.isEmpty())
        kept["elicitation"] = forms;
    if (!isVersion1) return kept;
    kept["fs"] = QJsonObject{{"readTextFile", false}, {"writeTextFile", false}};
    kept["terminal"] = false;
    return kept;
}

/// Keeps the logins that the agent handles itself. For any other type, the editor would run a command with arguments
/// and variables that the agent chose.
QJsonArray withoutTerminalLogins(const QJsonArray& methods) {
    QJsonArray kept;
    for (const auto& entry : methods) {
        const auto method = entry.toObject();
        if (!method.contains("type") || method["type"] == "agent")
            kept.append(onlyKeys(method, {"type", "id", "methodId", "name", "description"}));
    }
    return kept;
}

bool mayReachEditor(const QJsonObject& message) {
    const auto method = stringIn(message["method"]);
    return std::ranges::contains(editorMethods, method) ||
           (method == "elicitation/create" && message["params"]["mode"] == "form");
}

/// Filters each message of a JSON-RPC batch, which version 2 allows. Returns nullopt if `line` is not a batch.
template <typename Filter>
std::optional<AcpFilter::Result> filterAcpBatch(std::string_view line, Filter filter) {
    const auto start = line.find_first_not_of(" \t\r");
    if (start == line.npos || line[start] != '[' || line.size() > maxAcpMessageBytes) return std::nullopt;
    const auto batch = QJsonDocument::fromJson(QByteArrayView(line).toByteArray()).array();
    if (batch.isEmpty() || batch.size() > maxAcpBatchMessages) return std::nullopt;
    AcpFilter::Result all;
    const auto append = [](std::string& array, const std::string& message) {
        if (!message.empty()) array += (array.empty() ? "[" : ",") + message.substr(0, message.size() - 1);
    };
    for (const auto& entry : batch) {
        const AcpFilter::Result result = filter(jsonLine(entry.toObject()));
        append(all.forward, result.forward);
        append(all.reply, result.reply);
    }
    for (auto* array : {&all.forward, &all.reply}) {
        if (!array->empty()) *array += "]\n";
    }
    return all;
}

} // namespace

AcpFilter::Result AcpFilter::fromEditor(std::string_view line) {
    if (auto batch = filterAcpBatch(line, [this](std::string_view one) { return fromEditor(one); })) return *batch;
    auto message = parseAcpMessage(line);
    if (!message) return refuseMalformed(line);
    const auto method = stringIn(message->value("method"));
    if (!method.empty() && message->contains("id")) pending.insert(keyOfId(message->value("id")));
    if (!message->value("params").isObject()) return {acpLine(*message)};
    auto params = message->value("params").toObject();
    for (const auto& [key, isVersion1] : {std::pair{"clientCapabilities", true}, {"capabilities", false}}) {
        if (method == "initialize" && params.contains(key))
            params[key] = withoutHostCapabilities(params.value(key).toObject(), isVersion1);
    }
    // The editor's MCP servers are host commands, often with the user's tokens in their environment.
    if (params.contains("mcpServers")) params["mcpServers"] = QJsonArray();
    message->insert("params", params);
    return {acpLine(*message)};
}

AcpFilter::Result AcpFilter::fromAgent(std::string_view line) {
    if (auto batch = filterAcpBatch(line, [this](std::string_view one) { return fromAgent(one); })) return *batch;
    auto message = parseAcpMessage(line);
    if (!message) return refuseMalformed(line);
    const auto id = message->value("id");
    if (message->contains("method")) {
        if (mayReachEditor(*message)) return {acpLine(*message)};
        if (id.isUndefined()) return {};
        return {.reply = acpError(id, methodNotFoundCode,
                                  "airlock: the sandbox may not use the editor's files and terminals")};
    }
    if (pending.erase(keyOfId(id)) == 0) return {};
    if (auto result = message->value("result").toObject(); result.contains("authMethods")) {
        result["authMethods"] = withoutTerminalLogins(result.value("authMethods").toArray());
        message->insert("result", result);
    }
    // An older form of "authentication required" lists them here.
    if (auto error = message->value("error").toObject(); error.value("data").toObject().contains("authMethods")) {
        error.remove("data");
        message->insert("error", error);
    }
    return {acpLine(*message)};
}

std::string AcpFilter::failPending(const std::string& message) {
    std::string lines;
    for (const auto& id : std::exchange(pending, {}))
        lines += acpError(jsonObjectIn(id).value("id"), internalErrorCode, message);
    return lines;
}

} // namespace airlock
