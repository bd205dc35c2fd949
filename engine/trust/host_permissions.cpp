#include "engine/trust/host_permissions.h"

#include "engine/base/error.h"
#include "engine/base/paths.h"
#include "engine/base/text.h"
#include "engine/config/presets.h"
#include "engine/config/substitution.h"
#include "engine/host/git.h"
#include "engine/image/archive.h"
#include "engine/image/digest.h"
#include "engine/route/address.h"

#include <QCryptographicHash>
#include <QFile>

#include "engine/image/store.h"
#include <algorithm>
#include <set>

namespace airlock {
namespace {

namespace fs = std::filesystem;
using Kind = TrustGrant::Kind;
using Words = std::vector<std::string>;

Words hostsIn(const std::vector<Pattern>& patterns) {
    std::set<std::string> texts;
    for (const auto& pattern : patterns) texts.insert(pattern.text);
    return {texts.begin(), texts.end()};
}

std::vector<std::string> namesIn(const Variables& variables) {
    std::set<std::string> names;
    for (const auto& [name, value] : variables) {
        for (const auto& variable : variablesIn(value)) names.insert(variable);
    }
    return {names.begin(), names.end()};
}

/// A preset's script may fall back on a second variable. The user is asked about a fallback only when it is needed, so
/// adding one to a preset does not invalidate existing trust.
std::vector<std::string> fallbacksOf(const MiddlewareConfig& script) {
    std::vector<std::string> names;
    for (const auto& [name, value] : script.env) {
        const auto all = variablesIn(value);
        if (isPreset(value.origin) && !all.empty()) names.insert(names.end(), all.begin() + 1, all.end());
    }
    return names;
}

std::vector<std::string> usualNamesOf(const MiddlewareConfig& script) {
    auto variables = script.env;
    for (auto& [name, value] : variables) {
        const auto all = variablesIn(value);
        if (isPreset(value.origin) && !all.empty()) value.value = "$" + all.front();
    }
    return namesIn(variables);
}

/// Paths are part of the grant because config lists are merged. Otherwise a project could silently widen the paths of
/// one of the user's own secrets.
Words pathsOf(const SecretScope& scope) {
    Words paths;
    for (const auto& [host, prefix] : scope.paths) paths.push_back(host.text + prefix);
    return paths;
}

TrustGrant forPath(Kind kind, const fs::path& path) {
    return {kind, {{"path", {path.string()}}}};
}

TrustGrant forPort(Kind kind, const PortForward& port) {
    return {kind, {{"port", {std::to_string(port.hostPort)}}}};
}

class PermissionCollector {
public:
    PermissionCollector(const Config& config, const ConfigSources& sources)
        : home(sources.home), project(sources.project) {
        listFiles(config);
        listVariables(config);
        listRoutes(config.network);
        for (const auto& server : config.mcp) listServer(server);
        for (const auto& agent : config.agents) listAgent(agent);
        listBridge(config);
        if (!config.protect.enabled) add({Kind::ChangeProtectedFiles});
        for (const auto& path : config.protect.except) add({Kind::ChangeProtectedPath, {{"path", {path}}}}, true);
        if (config.vm.kvm) add({Kind::RunNestedVms});
    }

    std::set<HostPermission> permissions;
    /// The permissions for MCP servers. These need trust even when the user's own config defines them.
    std::set<HostPermission> servers;

private:
    const HostPermission& add(TrustGrant grant, bool needsExplicitGrant = false, std::string onlyFor = "") {
        return *permissions.emplace(std::move(grant), needsExplicitGrant, std::move(onlyFor)).first;
    }

    /// Resolves symlinks, so that retargeting a symlink needs trust again.
    fs::path real(std::string_view typed) const { return realPath(expandPath(typed, home, project)); }

    void listFiles(const Config& config) {
        for (const auto& mount : config.mounts) {
            const auto source = real(mount.source);
            const bool onlyReads = mount.readOnly && mount.missing != MountConfig::Missing::CreateFile;
            // A mount that only provides a file inside another mount's directory needs no extra permission.
            const auto holdsIt = [&](const MountConfig& other) {
                return other.name == mount.accompanies && isWithin(source, real(other.source));
            };
            if (mount.isForAgent || std::ranges::any_of(config.mounts, holdsIt)) continue;
            if (!isWithin(source, project)) add(forPath(onlyReads ? Kind::ReadPath : Kind::WritePath, source));
        }
        if (config.vm.image) listImage(*config.vm.image);
        if (config.vm.dockerfile) listImage(config.vm.dockerfile->builder);
        if (config.vm.kernel) add(forBootFile(Kind::BootKernel, *config.vm.kernel, config));
        if (config.vm.initramfs) add(forBootFile(Kind::BootInitramfs, *config.vm.initramfs, config));
    }

    void listImage(const ImageConfig& image) {
        if (const auto archive = archivePathIn(image.name); archive && !isWithin(real(*archive), project))
            add(forPath(Kind::ReadImageArchive, real(*archive)));
        if (image.insecure && image.name != builtinImageName && !image.name.starts_with("127.0.0.1:") &&
            !image.name.starts_with("localhost:"))
            add({Kind::PullWithoutTls, {{"image", {image.name}}}});
    }

    /// If a checkout or the guest could replace the file, the grant includes a hash of its content.
    TrustGrant forBootFile(Kind kind, const std::string& typed, const Config& config) const {
        const auto file = real(typed);
        auto grant = forPath(kind, file);
        const auto holdsIt = [&](const MountConfig& mount) {
            return !mount.readOnly && isWithin(file, real(mount.source));
        };
        std::error_code unreadable;
        if (!is_regular_file(file, unreadable) ||
            (!isWithin(file, project) && std::ranges::none_of(config.mounts, holdsIt)))
            return grant;
        QFile content(file);
        QCryptographicHash hash(QCryptographicHash::Sha256);
        if (!content.open(QFile::ReadOnly) || !hash.addData(&content)) return grant;
        grant.values["version"] = {hash.result().toHex().left(32).toStdString()};
        return grant;
    }

    void listVariables(const Config& config) {
        const auto pass = [this](const Variables& variables) {
            for (const auto& name : namesIn(variables)) add({Kind::PassVariable, {{"variables", {name}}}});
        };
        pass(config.env);
        for (const auto& daemon : config.daemons) pass(daemon.env);
        for (const auto& secret : config.network.secrets) listSecret(secret);
        for (const auto& script : config.network.middleware) listScript(script, config.network.middleware);
    }

    void listSecret(const SecretConfig& secret) {
        const auto& scope = secret.scope;
        for (const auto& name : namesIn({{"", secret.value}})) {
            if (scope.hosts.empty())
                add({Kind::ShowPlaceholder, {{"variables", {name}}, {"prefixes", scope.keepPrefixes}}});
            for (const auto& host : scope.hosts)
                add({Kind::SendVariable, {{"variables", {name}}, {"hosts", {host.text}}, {"paths", pathsOf(scope)}}});
        }
        const bool isUsers = !isPreset(secret.value.origin) && !isWithin(secret.value.origin.source, project);
        if (isUsers && !secret.value.value.empty() && variablesIn(secret.value).empty()) {
            for (const auto& host : scope.hosts)
                add({Kind::SendSecret, {{"secret", {secret.name}}, {"hosts", {host.text}}, {"paths", pathsOf(scope)}}});
        }
        // A project that receives the secret itself is asked about that separately.
        if (isUsers && !scope.keepPrefixes.empty())
            add({Kind::ShowSecretPrefix, {{"secret", {secret.name}}, {"prefixes", scope.keepPrefixes}}});
        if (secret.command.empty()) return;
        add({Kind::SendCommandOutput,
             {{"command", secret.command}, {"hosts", hostsIn(scope.hosts)}, {"paths", pathsOf(scope)}}},
            true, secret.value.value.empty() && !secret.optional ? "" : useOfSecretCommand(secret.name));
    }

    void listScript(const MiddlewareConfig& script, const std::vector<MiddlewareConfig>& all) {
        const auto addFor = [&](const MiddlewareConfig& holder, TrustGrant grant) {
            grant.values["script"] = {script.name};
            // A preset's script changes only with airlock itself.
            if (!isPreset(script.origin)) grant.values["version"] = {hexOf(digestOf(script.script)).substr(0, 16)};
            auto& variables = grant.values["variables"] = usualNamesOf(holder);
            if (!variables.empty()) add(grant);
            for (const auto& name : fallbacksOf(holder)) {
                variables = {name};
                add(grant, false, useOfVariable(name));
            }
        };
        addFor(script, {Kind::ScriptUsesVariables, {{"hosts", hostsIn(script.target)}}});
        for (const auto& other : all) {
            const auto meets = [&](const Pattern& target) {
                return std::ranges::any_of(other.target,
                                           [&](const Pattern& theirs) { return theirs.overlaps(target); });
            };
            if (&other == &script || std::ranges::none_of(script.target, meets)) continue;
            addFor(other, {Kind::ScriptSeesRequests, {{"other_script", {other.name}}}});
        }
    }

    void listRoutes(const NetworkConfig& network) {
        for (const auto& port : network.toHost) add(forPort(Kind::ReachPort, port));
        for (const auto& port : network.toGuest) add(forPort(Kind::ListenOnPort, port));
        for (const auto& socket : network.sockets) add(forPath(Kind::ReachSocket, real(socket.hostPath)));
        for (const auto& entry : network.hosts) {
            const auto target = entry.port ? joinHostPort(entry.host, *entry.port) : entry.host;
            add({Kind::RedirectHost, {{"hosts", {entry.pattern.text}}, {"target", {target}}}});
        }
        for (const auto& rule : network.rules) listLocalHosts(rule.allow, "");
    }

    void listLocalHosts(const std::vector<Pattern>& allowed, const std::string& onlyFor) {
        for (const auto& pattern : allowed) {
            if (pattern.kind != Pattern::Kind::Exact || !isPlainlyLocal(pattern.host)) continue;
            const auto grant = grantToReachLocalHost(pattern);
            if (!permissions.contains(HostPermission(grant))) add(grant, false, onlyFor);
        }
    }

    void listAgent(const AgentConfig& agent) {
        const auto use = useOfAgent(agent.name);
        for (const auto& credential : agent.credentials) {
            const auto& scope = credential.scope;
            add({Kind::AgentSendsCredential,
                 {{"agent", {agent.name}},
                  {"variables", credential.hostNames},
                  {"hosts", hostsIn(scope.hosts)},
                  {"paths", pathsOf(scope)}}},
                true, use);
            if (!scope.keepPrefixes.empty())
                add({Kind::ShowCredentialPrefix, {{"variables", {credential.env}}, {"prefixes", scope.keepPrefixes}}},
                    false, use);
            listLocalHosts(scope.hosts, use);
        }
        for (const auto& path : agent.personal) {
            add({Kind::AgentReadsPath, {{"agent", {agent.name}}, {"path", {real(path).string()}}}}, true,
                useOfPersonalFiles(agent.name));
        }
        for (const auto* hosts : {&agent.allow, &agent.loginAllow}) listLocalHosts(*hosts, use);
    }

    void listBridge(const Config& config) {
        const auto& clipboard = config.clipboard;
        if (clipboard.copy)
            add({Kind::WriteClipboard, {{"limit", {formatSize(clipboard.copyLimit)}}}}, true, useOfClipboard);
        if (clipboard.paste) add({Kind::ReadClipboard}, true, useOfClipboard);
        const auto& ssh = config.sshAgent;
        for (const auto& key : ssh.keys) {
            TrustGrant grant{Kind::UseSshKey,
                             {{"key", {SshAgentConfig::isFingerprint(key) ? key : real(key).string()}}}};
            if (ssh.confirm) grant.values["confirm"] = {"each use"};
            if (ssh.signing != SshAgentConfig::Signing::Never) add(grant, true);
            for (const auto& host : ssh.hosts) {
                grant.values["hosts"] = {host.text};
                add(grant, true);
            }
        }
        for (const auto& service : config.services) {
            Words urls;
            for (const auto& url : {service.tokenUrl, service.revokeUrl, service.authorizeUrl}) {
                if (!url.host.empty()) urls.push_back(url.text());
            }
            for (const auto& url : service.otherUrls) urls.push_back(url.text());
            add({Kind::UseSignIn, {{"service", {service.name}}, {"hosts", hostsIn(service.hosts)}, {"urls", urls}}},
                true, service.agent.empty() ? "" : useOfLoginService(service.name));
        }
    }

    void listServer(const McpConfig& server) {
        auto grant = forPath(Kind::RunMcpServer, real(server.cwd));
        grant.values["command"] = server.command;
        for (const auto& [name, variable] : server.env) {
            grant.values["variables"].push_back(name);
            grant.values["settings"].push_back(variable.value);
        }
        if (server.tools) grant.values["tools"] = *server.tools;
        servers.insert(add(std::move(grant), true));
    }

    const fs::path& home;
    const fs::path& project;
};

std::vector<HostPermission> permissionsOfProjectFiles(const Config& config, const ConfigSources& sources) {
    auto permissions = PermissionCollector(config, sources).permissions;
    if (permissions.empty()) return {};
    try {
        auto ownFiles = sources;
        ownFiles.userFilesOnly = true;
        ownFiles.isForEditor = false;
        const PermissionCollector own(loadConfig(ownFiles), sources);
        for (const auto& permission : own.permissions) {
            if (!own.servers.contains(permission)) permissions.erase(permission);
        }
    } catch (const ConfigError&) {
        return {permissions.begin(), permissions.end()}; // the user's files are not valid alone
    }
    return {permissions.begin(), permissions.end()};
}

} // namespace

TrustGrant grantToReachLocalHost(const Pattern& pattern) {
    return {Kind::ReachLocalHost, {{"hosts", {pattern.text}}}};
}

std::optional<fs::path> unsharedRepositoryOf(const Config& config, const ConfigSources& sources) {
    const auto repository = outerRepositoryOf(sources.project);
    const auto holdsIt = [&](const MountConfig& mount) {
        return isWithin(*repository, realPath(expandPath(mount.source, sources.home, sources.project)));
    };
    return repository && std::ranges::none_of(config.mounts, holdsIt) ? repository : std::nullopt;
}

HostPermission permissionToShareRepository(const fs::path& repository) {
    return HostPermission(forPath(Kind::ShareRepository, repository), true, useOfOuterRepository());
}

std::vector<HostPermission> permissionsOf(const Config& config, const ConfigSources& sources) {
    auto permissions = permissionsOfProjectFiles(config, sources);
    if (const auto repository = unsharedRepositoryOf(config, sources))
        permissions.push_back(permissionToShareRepository(*repository));
    return permissions;
}

} // namespace airlock
