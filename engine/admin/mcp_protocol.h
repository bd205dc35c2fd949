// The two generations of MCP, and the JSON helpers that both ends of a relay need.
//
// Up to 2025-11-25, which the specification calls legacy, a client opens a session with `initialize`. From 2026-07-28,
// which it calls modern, there is no session: each request carries its version and capabilities in `_meta`.
#pragma once

#include "engine/admin/mcp_session.h"

namespace airlock::mcp {

inline constexpr const char* modernVersion = "2026-07-28";
/// The newest first.
inline constexpr const char* legacyVersions[] = {"2025-11-25", "2025-06-18", "2025-03-26", "2024-11-05"};

inline constexpr const char* versionKey = "io.modelcontextprotocol/protocolVersion";
inline constexpr const char* capabilitiesKey = "io.modelcontextprotocol/clientCapabilities";
inline constexpr const char* clientInfoKey = "io.modelcontextprotocol/clientInfo";
inline constexpr const char* serverInfoKey = "io.modelcontextprotocol/serverInfo";
inline constexpr const char* logLevelKey = "io.modelcontextprotocol/logLevel";
inline constexpr const char* subscriptionKey = "io.modelcontextprotocol/subscriptionId";

/// A list whose changes a client may subscribe to.
struct WatchedList {
    const char* capability;
    const char* filter;
    const char* notification;
};
inline constexpr WatchedList watchedLists[] = {
    {"tools", "toolsListChanged", "notifications/tools/list_changed"},
    {"prompts", "promptsListChanged", "notifications/prompts/list_changed"},
    {"resources", "resourcesListChanged", "notifications/resources/list_changed"}};

QJsonObject request(const QJsonValue& id, const char* method, const QJsonObject& parameters);
QJsonObject notification(const char* method, const QJsonObject& parameters = {});
QJsonObject response(const QJsonValue& id, const QJsonObject& result);

/// Copies only the given members. Some servers ignore the case of keys or resolve duplicate keys differently, so
/// messages are rebuilt from the members that were checked.
QJsonObject only(const QJsonObject& object, std::initializer_list<const char*> keys);

/// Sets a member of nested objects. An undefined value removes it.
void setAt(QJsonObject& object, std::initializer_list<const char*> path, const QJsonValue& value);

/// The `_meta` of a request or a notification.
QJsonObject metaOf(const QJsonObject& message);

struct Handshake {
    /// The response to `initialize`. For a modern server, it is built from the result of `server/discover`.
    QJsonObject response;
    /// Only if the server is modern: the `_meta` that airlock's own requests to it need.
    std::optional<QJsonObject> modernMeta;
};

/// Starts the server and detects whether it is legacy or modern. Sends `initialize` first: a modern server must refuse
/// that, whereas a legacy server may never answer `server/discover`.
kj::Promise<Handshake> shakeHands(McpSession& session, QJsonObject initialize);

} // namespace airlock::mcp
