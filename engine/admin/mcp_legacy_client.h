// The session of a legacy client, which starts with `initialize`. The server may be legacy or modern.
//
// A modern server is told that the client has no capabilities, so it asks for no elicitation or sampling.
#pragma once

#include "engine/admin/mcp_session.h"

namespace airlock {

class McpLegacyClient final : public kj::Refcounted {
public:
    /// `server` must outlive it.
    explicit McpLegacyClient(const McpServer& server) : session(kj::refcounted<McpSession>(server)) {}

    /// Resolves with the response.
    kj::Promise<QJsonObject> call(QJsonObject request);
    /// A notification, or a response to the server's own request.
    void tell(const QJsonObject& message);

    kj::Own<McpSession> session;

private:
    kj::Promise<QJsonObject> initialize(QJsonObject request);
    kj::Promise<QJsonObject> callModern(QJsonObject request);
    void listenForChanges();

    /// Only for a modern server: what goes into each request's `_meta`, and the lists whose changes it reports.
    std::optional<QJsonObject> modernMeta;
    QJsonObject listFilter;
    bool isListening = false;
    kj::Promise<void> subscription = nullptr;
    int retries = 0;
};

} // namespace airlock
