// Serves all modern (MCP 2026-07-28) clients of one server, which may be legacy or modern.
//
// Modern clients have no sessions, so they share one server process and each call gets a new id. A legacy server's own
// requests become `input_required` results, and the call waits for the client's retry.
#pragma once

#include "engine/admin/mcp_reply.h"
#include "engine/admin/mcp_session.h"

namespace airlock {

class McpModernClients {
public:
    /// `server` must outlive it, and it must outlive its promises.
    explicit McpModernClients(const McpServer& server);
    ~McpModernClients() noexcept(false);

    /// Resolves with the response. Dropping the promise cancels the call.
    kj::Promise<QJsonObject> call(QJsonObject request, McpNotify notify);

private:
    struct Call;

    /// Resolves with an error response if the server does not start.
    kj::Promise<std::optional<QJsonObject>> connect(QJsonObject request);
    Call& add(const QJsonObject& request);
    void forward(Call& call);
    Call* resume(const QJsonObject& request);
    kj::Promise<void> subscribeOnLegacy(Call& call);
    void end(int id);

    void route(const QJsonObject& message);
    void routeRequest(const QJsonObject& request);
    QJsonObject discovery() const;
    QJsonObject asModern(QJsonObject response, const QJsonObject& request) const;

    const McpServer& server;
    kj::Own<McpSession> session;
    /// The server's result for `initialize`, once it has started.
    std::optional<QJsonObject> description;
    bool isModernServer = false;
    bool isConnecting = false;
    Wakeup connected;
    int lastId = 0;
    /// By the ids that the server sees.
    std::map<int, kj::Own<Call>> calls;
};

} // namespace airlock
