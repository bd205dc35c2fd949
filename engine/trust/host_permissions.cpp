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

#include <algorithm>
#include <set>

namespace airlock {
namespace {

namespace fs = std::filesystem;
using std::to_string;

/// Whole, and so that no word can pose as two.
std::string word(std::string_view text) {
    std::string quoted = "\"";
    for (const char character : text) quoted.append(character == '"' || character == '\\' ? "\\" : "") += character;
    return quoted + '"';
}

std::string hostsIn(const std::vector<Pattern>& patterns) {
    std::set<std::string> texts;
    for (const auto& pattern : patterns) texts.insert(pattern.text);
    return join({texts.begin(), texts.end()});
}

std::vector<std::string> namesIn(const Variables& variables) {
    std::set<std::string> names;
    for (const auto& [name, value] : variables) {
        for (const auto& variable : variablesIn(value)) names.insert("$" + variable);
    }
    return {names.begin(), names.end()};
}

/// A preset's script may fall back on a second variable. That one is asked about only when it is needed, so that a
/// preset can gain one and the trust that it was given still holds.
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

std::string wordsOf(const std::vector<std::string>& command) {
    std::vector<std::string> words(command.size());
    std::ranges::transform(command, words.begin(), word);
    return join(words, " ");
}

/// Lists are joined, so a project could otherwise widen the paths of one of the user's own secrets unseen.
std::string limitsOf(const SecretScope& scope) {
    std::string limits;
    for (const auto& [host, prefix] : scope.paths)
        limits += (limits.empty() ? ", limited to " : " and ") + word(host.text + prefix);
    return limits;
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
        if (!config.protect.enabled) add("Let the sandbox change its own config, and git's hooks and config");
        for (const auto& path : config.protect.except)
            add("Let the sandbox change " + word(path) + ", which the host may run without asking", true);
        if (config.vm.kvm) add("Let the sandbox run VMs of its own, through KVM");
    }

    std::set<HostPermission> permissions;
    /// Those of MCP servers, which are asked about wherever they come from.
    std::set<HostPermission> servers;

private:
    const HostPermission& add(const std::string& text, bool needsExplicitGrant = false, std::string onlyFor = "") {
        return *permissions.insert({printable(text), needsExplicitGrant, std::move(onlyFor)}).first;
    }

    /// Where it really leads, since a link may be what changes.
    fs::path real(std::string_view typed) const { return realPath(expandPath(typed, home, project)); }

    void listFiles(const Config& config) {
        for (const auto& mount : config.mounts) {
            const auto source = real(mount.source);
            const bool onlyReads = mount.readOnly && mount.missing != MountConfig::Missing::CreateFile;
            // One that only provides a file in another mount's directory takes nothing more.
            const auto holdsIt = [&](const MountConfig& other) {
                return other.name == mount.accompanies && isWithin(source, real(other.source));
            };
            if (mount.isForAgent || std::ranges::any_of(config.mounts, holdsIt)) continue;
            if (!isWithin(source, project)) add((onlyReads ? "Read " : "Read and write ") + source.string());
        }
        if (const auto archive = config.vm.image ? archivePathIn(config.vm.image->name) : std::nullopt) {
            if (!isWithin(real(*archive), project)) add("Read the image in " + real(*archive).string());
        }
        if (const auto& image = config.vm.image; image && image->insecure && !image->name.starts_with("127.0.0.1:") &&
                                                 !image->name.starts_with("localhost:")) {
            add("Pull " + image->name + " over plain HTTP, with your login if the registry asks for it");
        }
        if (config.vm.kernel) add("Boot a kernel of its own, " + describeBootFile(*config.vm.kernel, config));
        if (config.vm.initramfs) add("Boot an initramfs of its own, " + describeBootFile(*config.vm.initramfs, config));
    }

    /// One that a checkout or a guest could have replaced is trusted by its content.
    std::string describeBootFile(const std::string& typed, const Config& config) const {
        const auto file = real(typed);
        const auto holdsIt = [&](const MountConfig& mount) {
            return !mount.readOnly && isWithin(file, real(mount.source));
        };
        std::error_code unreadable;
        if (!is_regular_file(file, unreadable) ||
            (!isWithin(file, project) && std::ranges::none_of(config.mounts, holdsIt)))
            return file;
        QFile content(file);
        QCryptographicHash hash(QCryptographicHash::Sha256);
        if (!content.open(QFile::ReadOnly) || !hash.addData(&content)) return file;
        return file.string() + " (version " + hash.result().toHex().left(32).toStdString() + ")";
    }

    void listVariables(const Config& config) {
        for (const auto& name : namesIn(config.env)) add("Give the sandbox your " + name);
        for (const auto& daemon : config.daemons) {
            for (const auto& name : namesIn(daemon.env)) add("Give the sandbox your " + name);
        }
        for (const auto& secret : config.network.secrets) {
            for (const auto& name : namesIn({{"", secret.value}})) {
                for (const auto& host : secret.scope.hosts)
                    add("Send your " + name + " to " + host.text + limitsOf(secret.scope));
            }
            // A project that gets the secret anyway is asked about that.
            if (!isPreset(secret.value.origin) && !isWithin(secret.value.origin.source, project))
                listPrefixes(secret.scope, "the secret " + word(secret.name), "");
            if (secret.command.empty()) continue;
            add("Run " + wordsOf(secret.command) +
                    " on this machine, outside the sandbox, and send what it prints to " + hostsIn(secret.scope.hosts) +
                    limitsOf(secret.scope),
                true, secret.value.value.empty() && !secret.optional ? "" : useOfSecretCommand(secret.name));
        }
        for (const auto& script : config.network.middleware) listScript(script, config.network.middleware);
    }

    void listScript(const MiddlewareConfig& script, const std::vector<MiddlewareConfig>& all) {
        // A preset's script changes only with airlock itself.
        const auto which =
            "Let the script " + word(script.name) +
            (isPreset(script.origin) ? "" : " (version " + hexOf(digestOf(script.script)).substr(0, 16) + ")");
        const auto addFor = [&](const MiddlewareConfig& holder, const std::string& before, const std::string& after) {
            if (const auto names = usualNamesOf(holder); !names.empty()) add(before + join(names) + after);
            for (const auto& name : fallbacksOf(holder)) add(before + "$" + name + after, false, useOfVariable(name));
        };
        addFor(script, which + " use your ", " in requests to " + hostsIn(script.target));
        for (const auto& other : all) {
            const auto meets = [&](const Pattern& target) {
                return std::ranges::any_of(other.target,
                                           [&](const Pattern& theirs) { return theirs.overlaps(target); });
            };
            if (&other == &script || std::ranges::none_of(script.target, meets)) continue;
            addFor(other, which + " see the requests to which " + word(other.name) + " adds your ", "");
        }
    }

    void listRoutes(const NetworkConfig& network) {
        for (const auto& port : network.toHost) add("Reach port " + to_string(port.hostPort) + " of this machine");
        for (const auto& port : network.toGuest) add("Listen on port " + to_string(port.hostPort) + " of this machine");
        for (const auto& socket : network.sockets) add("Reach the socket " + real(socket.hostPath).string());
        for (const auto& entry : network.hosts) {
            add("Lead connections for " + entry.pattern.text + " to " +
                (entry.port ? joinHostPort(entry.host, *entry.port) : entry.host));
        }
        for (const auto& rule : network.rules) listLocalHosts(rule.allow, "");
    }

    void listLocalHosts(const std::vector<Pattern>& allowed, const std::string& onlyFor) {
        for (const auto& pattern : allowed) {
            const auto text = permissionToReachLocalHost(pattern);
            if (pattern.kind == Pattern::Kind::Exact && isPlainlyLocal(pattern.host) && !permissions.contains({text}))
                add(text, false, onlyFor);
        }
    }

    void listPrefixes(const SecretScope& scope, const std::string& secret, const std::string& onlyFor) {
        if (scope.keepPrefixes.empty()) return;
        add("Show the sandbox whether " + secret + " starts with " + wordsOf(scope.keepPrefixes), false, onlyFor);
    }

    void listAgent(const AgentConfig& agent) {
        const auto which = "Let the agent " + word(agent.name);
        for (const auto& credential : agent.credentials) {
            add(which + " send your $" + join(credential.hostNames, " or $") + " to " +
                    hostsIn(credential.scope.hosts) + limitsOf(credential.scope),
                true, useOfAgent(agent.name));
            listPrefixes(credential.scope, "your $" + credential.env, useOfAgent(agent.name));
            listLocalHosts(credential.scope.hosts, useOfAgent(agent.name));
        }
        for (const auto& path : agent.personal)
            add(which + " read " + real(path).string(), true, useOfPersonalFiles(agent.name));
        for (const auto* hosts : {&agent.allow, &agent.loginAllow}) listLocalHosts(*hosts, useOfAgent(agent.name));
    }

    void listServer(const McpConfig& server) {
        std::vector<std::string> words;
        for (const auto& [name, variable] : server.env) words.push_back(name + "=" + word(variable.value));
        words.push_back(wordsOf(server.command));
        std::vector<std::string> tools;
        for (const auto& tool : server.tools.value_or(tools)) tools.push_back(word(tool));
        servers.insert(add("Run " + join(words, " ") + " on this machine, outside the sandbox, in " +
                               real(server.cwd).string() + ", and let the sandbox call " +
                               (server.tools ? "its tools " + join(tools) : "all of its tools"),
                           true));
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
        const PermissionCollector own(loadConfig(ownFiles), sources);
        for (const auto& permission : own.permissions) {
            if (!own.servers.contains(permission)) permissions.erase(permission);
        }
    } catch (const ConfigError&) {
        return {permissions.begin(), permissions.end()}; // they make sense only together with the project's
    }
    return {permissions.begin(), permissions.end()};
}

} // namespace

std::string permissionToReachLocalHost(const Pattern& pattern) {
    return printable("Reach " + pattern.text + ", which is local to this machine");
}

std::optional<fs::path> unsharedRepositoryOf(const Config& config, const ConfigSources& sources) {
    const auto repository = outerRepositoryOf(sources.project);
    const auto holdsIt = [&](const MountConfig& mount) {
        return isWithin(*repository, realPath(expandPath(mount.source, sources.home, sources.project)));
    };
    return repository && std::ranges::none_of(config.mounts, holdsIt) ? repository : std::nullopt;
}

HostPermission permissionToShareRepository(const fs::path& repository) {
    return {printable("Read and write the git repository " + repository.string() + ", to which this project belongs"),
            true, useOfOuterRepository()};
}

std::vector<HostPermission> permissionsOf(const Config& config, const ConfigSources& sources) {
    auto permissions = permissionsOfProjectFiles(config, sources);
    if (const auto repository = unsharedRepositoryOf(config, sources))
        permissions.push_back(permissionToShareRepository(*repository));
    return permissions;
}

} // namespace airlock
