#include "engine/admin/admin_service.h"

#include "engine/admin/limits.h"
#include "engine/admin/mcp_endpoint.h"
#include "engine/base/text.h"

namespace airlock {
namespace {

constexpr std::string_view hooksPath = "/claude/hooks/";
constexpr std::string_view mcpPath = "/mcp/";

http::Response answerHook(AgentHooks& hooks, std::string_view name, const http::Request& request,
                          const std::string& body) {
    if (name != "pre-tool-use" && name != "post-tool-use" && name != "post-tool-use-failure") {
        return http::textResponse(404, "There is no such hook.\n");
    }
    if (request.method != "POST") return methodNotAllowed("POST");
    const auto id = stringIn(jsonObjectIn(body).value("tool_use_id"));
    if (id.empty() || id.size() > adminLimits::toolUseIdBytes) {
        return http::textResponse(400, "Expected a JSON object with a tool_use_id of 1 to " +
                                           std::to_string(adminLimits::toolUseIdBytes) + " bytes.\n");
    }
    QJsonObject reply;
    if (name == "pre-tool-use") {
        hooks.begin(id);
    } else if (const auto context = hooks.end(id); !context.empty() && name == "post-tool-use-failure") {
        reply["hookSpecificOutput"] =
            QJsonObject{{"hookEventName", "PostToolUseFailure"}, {"additionalContext", qt(context)}};
    }
    return jsonResponse(200, reply);
}

} // namespace

AdminService::AdminService(const std::vector<McpConfig>& servers, const std::filesystem::path& project,
                           const Environment& environment, kj::LowLevelAsyncIoProvider& io) {
    for (const auto& server : servers) {
        endpoints.emplace(server.name, kj::heap<McpEndpoint>(McpServer{server, project, environment, io}));
    }
}

AdminService::~AdminService() noexcept(false) = default;

kj::Promise<http::Response> AdminService::respond(http::Request request, LocalCall& call) {
    if (const auto origin = request.headers.get("Origin"); origin && *origin != "http://admin.airlock")
        co_return http::textResponse(403, "A web page may not call this.\n");
    std::string body;
    KJ_DEFER(heldBytes -= body.size());
    while (request.body.get()) {
        const auto piece = co_await request.body->read();
        if (piece.empty()) break;
        if (body.size() + piece.size() > adminLimits::requestBytes) {
            co_return http::textResponse(413, "The request is larger than the limit of " +
                                                  formatSize(adminLimits::requestBytes) + ".\n");
        }
        if (heldBytes + piece.size() > adminLimits::heldBytes) {
            co_return http::textResponse(503, "Too many large requests are under way.\n");
        }
        body += piece;
        heldBytes += piece.size();
    }

    if (const auto host = request.headers.get("Host"); host && lowerCase(host->substr(0, host->find(':'))) == mcpHost)
        request.target.insert(0, "/mcp");
    auto path = std::string_view(request.target).substr(0, request.target.find('?'));
    if (path.ends_with('/')) path.remove_suffix(1);
    if (path.starts_with(hooksPath)) co_return answerHook(hooks, path.substr(hooksPath.size()), request, body);
    const auto endpoint = path.starts_with(mcpPath) ? endpoints.find(path.substr(mcpPath.size())) : endpoints.end();
    if (endpoint == endpoints.end())
        co_return http::textResponse(404, "airlock serves /claude/hooks/... and /mcp/NAME for each [mcp.NAME].\n");
    auto response = co_await endpoint->second->respond(request, body, call);
    if (response.body.get() && !response.body->length()) { // a streaming call still holds its request
        heldBytes += body.size();
        response.body = response.body.attach(kj::defer([this, size = body.size()] { heldBytes -= size; }));
    }
    co_return response;
}

} // namespace airlock
