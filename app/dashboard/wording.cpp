#include "app/dashboard/wording.h"

#include "engine/base/text.h"
#include "engine/policy/public_suffix.h"
#include "engine/proxy/http/message.h"
#include "engine/route/address.h"

namespace airlock {
namespace {

using std::to_string;
/// How much of the target a table row shows. The details show all of it.
constexpr size_t shownTargetBytes = 300;

std::string processOf(const GuestProcess& process) {
    return process.pid == 0 ? "unknown" : printable(process.name) + " (pid " + to_string(process.pid) + ")";
}

void addOutcome(Details& details, const Traffic& traffic) {
    details.insert(details.end(), {{"Result", std::string(resultOf(traffic))},
                                   {"Decided by", deciderOf(traffic)},
                                   {"Process", processOf(traffic.process)},
                                   {"Began", formatTime(traffic.began, "%F %T")}});
    if (!traffic.process.commandLine.empty()) details.emplace_back("Command", printable(traffic.process.commandLine));
    if (traffic.phase == TrafficPhase::Ended) {
        details.insert(details.end(), {{"Duration", formatDuration(traffic.duration)},
                                       {"Sent", formatSize(traffic.bytesSent)},
                                       {"Received", formatSize(traffic.bytesReceived)}});
    }
    if (!traffic.error.empty() && traffic.phase != TrafficPhase::Held)
        details.emplace_back("Problem", printable(traffic.error));
}

void addFields(Details& details, const char* heading, const RequestEvent::Fields& fields) {
    if (!fields.empty()) details.emplace_back(heading, std::nullopt);
    for (const auto& [name, value] : masked(fields)) details.emplace_back(printable(name), printable(value));
}

void addBody(Details& details, const char* heading, const std::string& body) {
    if (body.empty()) return;
    details.insert(details.end(),
                   {{heading, std::nullopt}, {"", body.contains('\0') ? "Binary data" : printableLines(body)}});
}

} // namespace

std::string_view titleOf(PolicyMode mode) {
    constexpr std::string_view titles[] = {"Always allow", "Allow by default", "Deny by default", "Always deny"};
    return titles[strictnessOf(mode)];
}

std::string_view resultOf(const Traffic& traffic) {
    return traffic.phase == TrafficPhase::Held ? "Waiting" : traffic.allowed ? "Allowed" : "Denied";
}

std::string destinationOf(const Traffic& traffic) {
    return printable(traffic.port == 0 ? traffic.host : joinHostPort(traffic.host, traffic.port));
}

std::string endpointOf(const RequestEvent& request) {
    const auto text = request.call.empty() ? request.method + " " + request.target : "MCP " + request.call;
    return printable(text.substr(0, shownTargetBytes));
}

std::string deciderOf(const Traffic& traffic) {
    if (traffic.phase == TrafficPhase::Held) return "";
    if (traffic.approval == ApprovalOutcome::Denied) return "denied once";
    if (traffic.approval == ApprovalOutcome::TimedOut) return "timed out";
    return !traffic.rule.empty() ? printable(traffic.rule)
           : traffic.unmatched   ? "no rule"
           : traffic.allowed     ? "the mode"
                                 : "airlock";
}

std::string clockTime(std::chrono::system_clock::time_point time) {
    return formatTime(time, "%T");
}

std::string urlOf(bool tls, const std::string& host, uint16_t port, const std::string& target) {
    auto authority = joinHostPort(host, port);
    if (port == (tls ? 443 : 80)) authority.erase(authority.rfind(':'));
    // Without the slash, a target such as ".evil.test" or "@evil.test" would read as part of the host.
    return printable((tls ? "https://" : "http://") + authority + (target.starts_with('/') ? "" : "/ ") + target);
}

RequestEvent::Fields masked(RequestEvent::Fields fields) {
    for (auto& [name, value] : fields) {
        if (http::carriesCredential(name)) value = "[redacted]";
    }
    return fields;
}

std::string askerOf(const ApprovalEvent& entry) {
    return entry.process.name.empty() ? "A program" : printable(entry.process.name);
}

std::string requestLineOf(const ApprovalEvent& entry) {
    if (entry.method.empty()) return "a connection to " + joinHostPort(entry.host, entry.port);
    return printable(entry.method) + " " +
           urlOf(entry.tls, entry.host, entry.port, entry.target.substr(0, shownTargetBytes));
}

std::string countdownOf(const ApprovalEvent& entry) {
    if (entry.state != ApprovalEvent::State::Waiting) return "blocked";
    const auto left = std::chrono::ceil<std::chrono::seconds>(entry.deadline - std::chrono::system_clock::now());
    return entry.paused ? "paused" : to_string(std::max<int64_t>(left.count(), 0)) + " s";
}

std::string stateOf(const DaemonEvent& daemon) {
    using enum DaemonEvent::State;
    switch (daemon.state) {
    case Running: return daemon.restarts == 0 ? "running" : "running, after " + counted(daemon.restarts, "restart");
    case Restarting: return "restarting, after exit code " + to_string(daemon.code);
    case Stopped: return "stopped";
    case Failed: return "failed with code " + to_string(daemon.code);
    case Stopping: return "stopping";
    case ShutDown: return "shut down";
    case Killed: return "killed";
    }
    return "";
}

Details detailsOf(const RequestEvent& request) {
    Details details{
        {"Request", printable(request.method) + " " + urlOf(request.tls, request.host, request.port, request.target)}};
    if (!request.call.empty()) details.emplace_back("MCP call", printable(request.call));
    if (request.status != 0) details.emplace_back("Status", to_string(request.status));
    details.emplace_back("Protocol", request.protocol + (request.tls ? " over TLS" : ""));
    if (!request.scripts.empty()) details.emplace_back("Middleware", printable(join(request.scripts)));
    if (!request.secrets.empty()) details.emplace_back("Secrets added", printable(join(request.secrets)));
    addOutcome(details, request);
    addFields(details, "Request headers", request.headers);
    addFields(details, "Response headers", request.responseHeaders);
    addBody(details, "Request body", request.requestBody);
    addBody(details, "Response body", request.responseBody);
    return details;
}

Details detailsOf(const ConnectionEvent& connection) {
    constexpr const char* kinds[] = {"to the network", "a port forwarded to the host", "a socket forwarded to the host",
                                     "a port forwarded to the sandbox"};
    Details details{{"Target", destinationOf(connection)}, {"Kind", kinds[static_cast<int>(connection.kind)]}};
    if (connection.passthrough) details.emplace_back("Protocol", "passed through without inspection");
    if (!connection.protocol.empty())
        details.emplace_back("Protocol", connection.protocol + (connection.tls ? " over TLS" : ""));
    addOutcome(details, connection);
    return details;
}

Details detailsOf(const ApprovalEvent& entry) {
    Details details{{"Host", entry.host}, {"Port", to_string(entry.port)}};
    if (!entry.method.empty()) {
        details.emplace_back("Request",
                             printable(entry.method) + " " + urlOf(entry.tls, entry.host, entry.port, entry.target));
    }
    if (!entry.process.commandLine.empty()) details.emplace_back("Command", printable(entry.process.commandLine));
    details.insert(details.end(), {{"Process", processOf(entry.process) + ", as reported by the sandbox"},
                                   {"Attempts", to_string(entry.count)},
                                   {"State", entry.state == ApprovalEvent::State::Waiting
                                                 ? "held for your answer"
                                                 : "denied; it can be allowed for next time"}});
    return details;
}

std::vector<Choice> choicesFor(bool allow) {
    using enum Answer::Span;
    const std::string verb = allow ? "Allow" : "Deny";
    const std::string always = allow ? "Always allow" : "Always deny";
    return {{verb + " once", Once},
            {verb + " for 15 minutes", QuarterHour},
            {verb + " until the sandbox stops", Run},
            {always + " for me", Me},
            {always + " for the team", Team}};
}

std::vector<std::string> scopesFor(const std::string& host, uint16_t port) {
    std::vector<std::string> scopes{printable(joinHostPort(host, port)), printable(host) + ", on any port"};
    if (!isAddressLiteral(host) && !isPublicSuffix(host)) scopes.push_back(printable(host) + " and its subdomains");
    return scopes;
}

std::string sentenceFor(const RefusalEvent& refusal) {
    const auto omitted = refusal.omitted == 0 ? "" : " (" + counted(refusal.omitted, "more refusal") + " not shown)";
    return printable("airlock refused to " + refusal.action + " " + refusal.path + omitted + ": " + refusal.reason);
}

} // namespace airlock
