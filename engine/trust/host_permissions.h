// The host access that a project's config asks for.
#pragma once

#include "engine/config/loader.h"
#include "engine/trust/trust_grant.h"

namespace airlock {

struct HostPermission {
    explicit HostPermission(TrustGrant wanted, bool needsExplicitGrant = false, std::string onlyFor = "")
        : text(describe(wanted)), grant(std::move(wanted)), needsExplicitGrant(needsExplicitGrant),
          onlyFor(std::move(onlyFor)) {}

    /// Declared first, so that permissions sort by their text.
    std::string text;
    TrustGrant grant;
    /// If set, the permission is not granted implicitly when there is no terminal. Running a host program is an
    /// example.
    bool needsExplicitGrant;
    /// If set, the user is asked only when a start needs the permission for this use. The functions below name the
    /// uses.
    std::string onlyFor;

    auto operator<=>(const HostPermission&) const = default;
};

inline std::string useOfAgent(const std::string& name) {
    return "agent " + name;
}
inline std::string useOfPersonalFiles(const std::string& agent) {
    return "personal files of " + agent;
}
inline std::string useOfSecretCommand(const std::string& secret) {
    return "command of " + secret;
}
inline std::string useOfVariable(const std::string& name) {
    return "variable " + name;
}
inline constexpr const char* useOfClipboard = "the clipboard";
inline std::string useOfLoginService(const std::string& name) {
    return "service " + name;
}
inline std::string useOfOuterRepository() {
    return "outer repository";
}

/// For a rule that allows a host name or address of this machine.
TrustGrant grantToReachLocalHost(const Pattern& pattern);

/// The repository of which the project is a linked worktree or a submodule, unless a mount shares it already.
std::optional<std::filesystem::path> unsharedRepositoryOf(const Config& config, const ConfigSources& sources);
HostPermission permissionToShareRepository(const std::filesystem::path& repository);

/// `config` must be as loaded from `sources`. Omits what the user's own config files ask for, except MCP servers.
std::vector<HostPermission> permissionsOf(const Config& config, const ConfigSources& sources);

} // namespace airlock
