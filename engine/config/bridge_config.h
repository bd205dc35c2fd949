// What of the user's desktop a config lets the guest use: the clipboard, the SSH agent and sign-ins.
#pragma once

#include "engine/policy/policy.h"

namespace airlock {

struct ClipboardConfig {
    bool copy = false;
    bool paste = false;
    uint64_t copyLimit = 1 << 20;
};

struct SshAgentConfig {
    enum class Signing { OnRequest, Always, Never };

    /// Each is a fingerprint or the path of a public key. With none, the guest gets no agent.
    std::vector<std::string> keys;
    /// The hosts that the guest may log in to. Each is exact, and has a port.
    std::vector<Pattern> hosts;
    bool confirm = false;
    /// `sign_commits`
    Signing signing = Signing::OnRequest;

    static bool isFingerprint(std::string_view key) { return key.starts_with("SHA256:"); }
};

/// An https:// URL without a query. The host is canonical, and empty if the URL is not set.
struct ServiceUrl {
    std::string host;
    uint16_t port = 0;
    std::string path;

    std::string text() const { return "https://" + host + (port == 443 ? "" : ":" + std::to_string(port)) + path; }
    bool operator==(const ServiceUrl&) const = default;
};

/// An entry of [oauth] that [network.services] or an agent has switched on.
struct ServiceConfig {
    std::string name;
    std::string title;
    Origin origin;
    /// The hosts that receive the access token.
    std::vector<Pattern> hosts;
    ServiceUrl authorizeUrl;
    ServiceUrl tokenUrl;
    ServiceUrl revokeUrl;
    /// What else may be asked of the token's host, such as for a device code.
    std::vector<ServiceUrl> otherUrls;
    /// The template of the file from which the service's client reads its tokens.
    std::string credentials;
    /// For a service whose sign-in is left to its client: where the tokens then are.
    std::string notice;
    /// Set if it is on only as this agent's `login_service`. It is then dropped if the agent has a key.
    std::string agent;

    bool isIntercepted() const { return !tokenUrl.host.empty(); }
    std::string ruleName() const { return "service-" + name; }
};

} // namespace airlock
