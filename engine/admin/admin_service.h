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
    /// The servers' variables are substituted. None is started until a client asks for it.
    AdminService(const std::vector<McpConfig>& servers, const std::filesystem::path& project,
                 const Environment& environment, kj::LowLevelAsyncIoProvider& io);
    ~AdminService() noexcept(false);

    kj::Promise<http::Response> respond(http::Request request, LocalCall& call);

    /// To be given the proxy's events.
    AgentHooks hooks;

private:
    std::map<std::string, kj::Own<McpEndpoint>, std::less<>> endpoints;
    size_t heldBytes = 0;
};

} // namespace airlock
