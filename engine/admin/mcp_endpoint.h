// One [mcp.NAME] as MCP's Streamable HTTP transport, with its list of allowed tools.
#pragma once

#include "engine/admin/mcp_session.h"
#include "engine/proxy/local_service.h"

#include <list>

namespace airlock {

http::Response jsonResponse(unsigned status, const QJsonObject& object);
http::Response methodNotAllowed(std::string allowed);

class McpEndpoint {
public:
    explicit McpEndpoint(McpServer server) : server(std::move(server)) {}

    /// The arguments must outlive the promise.
    kj::Promise<http::Response> respond(const http::Request& request, const std::string& body, LocalCall& call);

private:
    using Sessions = std::list<std::pair<std::string, kj::Own<McpSession>>>;

    kj::Promise<http::Response> initialize(QJsonObject message, LocalCall& call);
    kj::Promise<QJsonObject> relay(kj::Own<McpSession> session, QJsonObject message, LocalCall& call);
    bool allows(const QJsonValue& tool) const;

    McpServer server;
    /// The one that has been idle the longest is first.
    Sessions sessions;
};

} // namespace airlock
