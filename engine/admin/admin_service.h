// The routes of http://admin.airlock/: agents' hooks, and the MCP servers.
#pragma once

#include "engine/admin/agent_hooks.h"
#include "engine/config/config.h"
#include "engine/proxy/local_service.h"

#include <kj/async-io.h>

namespace airlock {

class McpEndpoint;
struct Environment;

class AdminService {
public:
    /// The variables in `servers` must already be substituted. A server starts only when a client first uses it.
    AdminService(const std::vector<McpConfig>& servers, const std::filesystem::path& project,
                 const Environment& environment, kj::LowLevelAsyncIoProvider& io);
    ~AdminService() noexcept(false);

    kj::Promise<http::Response> respond(http::Request request, LocalCall& call);

    /// The caller must publish the proxy's events to this.
    AgentHooks hooks;

private:
    std::map<std::string, kj::Own<McpEndpoint>, std::less<>> endpoints;
    size_t heldBytes = 0;
};

} // namespace airlock
