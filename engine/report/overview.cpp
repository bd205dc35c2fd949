#include "engine/report/overview.h"

#include "engine/base/text.h"

#include <algorithm>

namespace airlock {
namespace {

using Row = OverviewSection::Row;
using std::to_string;

std::string textsOf(const std::vector<Pattern>& patterns) {
    std::vector<std::string> texts(patterns.size());
    std::ranges::transform(patterns, texts.begin(), &Pattern::text);
    return join(texts);
}

template <typename Entry, typename Describe>
OverviewSection section(const char* heading, const char* table, const std::vector<Entry>& entries, Describe describe) {
    OverviewSection result{.heading = heading, .table = table};
    for (const auto& entry : entries) {
        if constexpr (requires { entry.name; }) {
            result.rows.push_back({entry.name, describe(entry)});
        } else {
            result.rows.push_back({"", describe(entry)});
        }
    }
    return result;
}

std::vector<OverviewSection> withoutEmpty(std::vector<OverviewSection> sections) {
    std::erase_if(sections, [](const OverviewSection& each) { return each.rows.empty(); });
    return sections;
}

std::string describeRule(const Rule& rule) {
    std::vector<std::string> parts;
    if (!rule.allow.empty()) parts.push_back("allow " + textsOf(rule.allow));
    if (!rule.deny.empty()) parts.push_back("deny " + textsOf(rule.deny));
    return join(parts, "; ") + (rule.passthrough ? " (passthrough)" : "");
}

std::string describePack(const PackConfig& pack) {
    auto text = pack.isBuiltIn() ? "version " + pack.version : "your own";
    for (const auto& [key, value] : pack.arguments) text += ", " + key + " = " + value;
    return text;
}

OverviewSection describeMachine(const VmConfig& vm) {
    OverviewSection machine{.heading = "Machine", .table = "vm"};
    if (vm.image && vm.image->resolution != ImageConfig::Resolution::Auto) {
        machine.rows.push_back({"image from", vm.image->resolution == ImageConfig::Resolution::Docker ? "Docker"
                                              : vm.image->resolution == ImageConfig::Resolution::Podman
                                                  ? "Podman"
                                                  : "the registry"});
    }
    if (!vm.user.empty()) machine.rows.push_back({"user", vm.user});
    if (vm.kernel) machine.rows.push_back({"kernel", *vm.kernel});
    if (vm.initramfs) machine.rows.push_back({"initramfs", *vm.initramfs});
    if (vm.kvm) machine.rows.push_back({"kvm", "offered to the guest"});
    if (!vm.harden) machine.rows.push_back({"harden", "off"});
    return machine;
}

OverviewSection describeProtection(const ProtectConfig& protect) {
    if (!protect.enabled)
        return {"Protected", {{"", "nothing: the sandbox can change its config, and git's hooks and config"}}};
    auto paths = protect.paths;
    paths.insert(paths.begin(), {"airlock's config files", ".git/hooks", ".git/config"});
    return {"Protected",
            {{"", join(paths)},
             {"", "the files that hook managers, editors and agents run on the host" +
                      (protect.except.empty() ? "" : ", except " + join(protect.except))}}};
}

OverviewSection describeLocks(const Enforcement& bounds) {
    if (bounds.owner.empty()) return {};
    OverviewSection locks{"Locked by " + bounds.owner, {{"loosest mode", std::string(nameOf(bounds.loosestMode))}}};
    if (!bounds.deny.empty()) locks.rows.push_back({"denied hosts", textsOf(bounds.deny)});
    if (bounds.registries) locks.rows.push_back({"registries", join(*bounds.registries)});
    if (!bounds.forbiddenMounts.empty()) locks.rows.push_back({"never shared", join(bounds.forbiddenMounts)});
    for (const auto& [name, permitted] : {std::pair{"approvals", bounds.approvals},
                                          {"learning", bounds.learning},
                                          {"emulation", bounds.emulation},
                                          {"tools", bounds.tools},
                                          {"secret commands", bounds.secretCommands}}) {
        if (!permitted) locks.rows.push_back({name, "not permitted"});
    }
    return locks;
}

} // namespace

std::vector<OverviewSection> describeSandbox(const Config& config) {
    const auto paths = [](const auto& entry) { return join(entry.paths); };
    return withoutEmpty({
        describeMachine(config.vm),
        section("Packs", "packs", config.packs, describePack),
        section("Setup steps", "setup", config.setup,
                [](const SetupStep& step) {
                    return std::string(step.runsAtEveryStart ? "at every start" : "once") +
                           (step.runsAsRoot ? ", as root" : "");
                }),
        section("Caches", "cache", config.disk.caches, paths),
        section("Mounts", "mounts", config.mounts,
                [](const MountConfig& mount) {
                    return mount.source + " -> " + mount.target + (mount.readOnly ? " (read-only)" : "");
                }),
        section("Masks", "mask", config.masks, paths),
        describeProtection(config.protect),
        section("Daemons", "daemons", config.daemons,
                [](const DaemonConfig& daemon) { return join(daemon.command, " "); }),
        section("MCP servers", "mcp", config.mcp,
                [](const McpConfig& server) {
                    return join(server.command, " ") + (server.tools ? " (only " + join(*server.tools) + ")" : "");
                }),
        section("Tools", "tools", config.tools,
                [](const ToolConfig& tool) { return tool.package + " " + tool.version; }),
        section("Agents", "agents", config.agents, [](const AgentConfig& agent) { return join(agent.command, " "); }),
        describeLocks(config.managed),
    });
}

std::vector<OverviewSection> describeNetwork(const NetworkConfig& network) {
    return withoutEmpty({
        section("Rules", "rules", network.rules, describeRule),
        section("Middleware", "middleware", network.middleware,
                [](const MiddlewareConfig& entry) { return textsOf(entry.target); }),
        section("Secrets", "secrets", network.secrets,
                [](const SecretConfig& secret) { return secret.env + " for " + textsOf(secret.scope.hosts); }),
        section("Hosts", "hosts", network.hosts,
                [](const HostOverride& entry) {
                    return entry.pattern.text + " -> " + entry.host +
                           (entry.port ? " port " + to_string(*entry.port) : "");
                }),
        section("Ports to the host", "ports", network.toHost,
                [](const PortForward& port) {
                    return "guest " + to_string(port.guestPort) + " -> host " + to_string(port.hostPort);
                }),
        section("Ports to the guest", "ports", network.toGuest,
                [](const PortForward& port) {
                    return "host " + to_string(port.hostPort) + " -> guest " + to_string(port.guestPort);
                }),
        section(
            "Sockets", "sockets", network.sockets,
            [](const SocketForward& socket) { return "guest " + socket.guestPath + " -> host " + socket.hostPath; }),
    });
}

} // namespace airlock
