#include "engine/project/demands.h"

#include "engine/config/substitution.h"
#include "engine/host/error.h"
#include "engine/host/paths.h"
#include "engine/host/text.h"
#include "engine/image/archive.h"
#include "engine/image/digest.h"
#include "engine/route/address.h"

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

class Lister {
public:
    Lister(const Config& config, const ConfigSources& sources) : home(sources.home), project(sources.project) {
        listFiles(config);
        listVariables(config);
        listRoutes(config.network);
        for (const auto& server : config.mcp) listServer(server);
        if (!config.protect.enabled) add("Let the sandbox change its own config, and git's hooks and config");
        if (config.vm.kvm) add("Let the sandbox run VMs of its own, through KVM");
    }

    std::set<Demand> demands;

private:
    void add(const std::string& text, bool runsHostCode = false) { demands.insert({printable(text), runsHostCode}); }

    /// Where it really leads, since a link may be what changes.
    fs::path real(std::string_view typed) const { return realPath(expandPath(typed, home, project)); }

    void listFiles(const Config& config) {
        for (const auto& mount : config.mounts) {
            const auto source = real(mount.source);
            const bool onlyReads = mount.readOnly && mount.missing != MountConfig::Missing::CreateFile;
            if (!isWithin(source, project)) add((onlyReads ? "Read " : "Read and write ") + source.string());
        }
        if (const auto archive = config.vm.image ? archivePathIn(config.vm.image->name) : std::nullopt) {
            if (!isWithin(real(*archive), project)) add("Read the image in " + real(*archive).string());
        }
        if (const auto& image = config.vm.image; image && image->insecure && !image->name.starts_with("127.0.0.1:") &&
                                                 !image->name.starts_with("localhost:")) {
            add("Pull " + image->name + " over plain HTTP, with your login if the registry asks for it");
        }
        if (config.vm.kernel) add("Boot a kernel of its own, " + real(*config.vm.kernel).string());
        if (config.vm.initramfs) add("Boot an initramfs of its own, " + real(*config.vm.initramfs).string());
    }

    void listVariables(const Config& config) {
        for (const auto& name : namesIn(config.env)) add("Give the sandbox your " + name);
        for (const auto& daemon : config.daemons) {
            for (const auto& name : namesIn(daemon.env)) add("Give the sandbox your " + name);
        }
        for (const auto& secret : config.network.secrets) {
            for (const auto& name : namesIn({{"", secret.value}})) {
                for (const auto& host : secret.hosts) add("Send your " + name + " to " + host.text);
            }
        }
        for (const auto& script : config.network.middleware) listScript(script, config.network.middleware);
    }

    void listScript(const MiddlewareConfig& script, const std::vector<MiddlewareConfig>& all) {
        // A preset's script changes only with airlock itself.
        const auto which = "Let the script " + word(script.name) +
                           (script.origin.source.starts_with("preset ")
                                ? ""
                                : " (version " + hexOf(digestOf(script.script)).substr(0, 16) + ")");
        if (const auto names = namesIn(script.env); !names.empty()) {
            add(which + " use your " + join(names) + " in requests to " + hostsIn(script.target));
        }
        for (const auto& other : all) {
            const auto meets = [&](const Pattern& target) {
                return std::ranges::any_of(other.target,
                                           [&](const Pattern& theirs) { return theirs.overlaps(target); });
            };
            if (&other == &script || namesIn(other.env).empty() || std::ranges::none_of(script.target, meets)) continue;
            add(which + " see the requests to which " + word(other.name) + " adds your " + join(namesIn(other.env)));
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
        for (const auto& rule : network.rules) {
            for (const auto& pattern : rule.allow) {
                if (pattern.kind == Pattern::Kind::Exact && isPlainlyLocal(pattern.host))
                    add("Reach " + pattern.text + ", which is local to this machine");
            }
        }
    }

    void listServer(const McpConfig& server) {
        std::vector<std::string> words;
        for (const auto& [name, variable] : server.env) words.push_back(name + "=" + word(variable.value));
        for (const auto& argument : server.command) words.push_back(word(argument));
        std::vector<std::string> tools;
        for (const auto& tool : server.tools.value_or(tools)) tools.push_back(word(tool));
        add("Run " + join(words, " ") + " on this machine, outside the sandbox, in " + real(server.cwd).string() +
                ", and let the sandbox call " + (server.tools ? "its tools " + join(tools) : "all of its tools"),
            true);
    }

    const fs::path& home;
    const fs::path& project;
};

} // namespace

std::vector<Demand> demandsOf(const Config& config, const ConfigSources& sources) {
    auto demands = Lister(config, sources).demands;
    if (demands.empty()) return {};
    try {
        auto ownFiles = sources;
        ownFiles.project.clear();
        for (const auto& own : Lister(loadConfig(ownFiles), sources).demands) {
            if (!own.runsHostCode) demands.erase(own);
        }
    } catch (const ConfigError&) {
        return {demands.begin(), demands.end()}; // they make sense only together with the project's
    }
    return {demands.begin(), demands.end()};
}

} // namespace airlock
