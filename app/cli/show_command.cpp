#include "app/cli/commands.h"
#include "app/cli/console.h"
#include "app/cli/summary.h"
#include "engine/base/json.h"
#include "engine/base/text.h"
#include "engine/sandbox/plan/image_choice.h"
#include "engine/state/sandbox_lock.h"
#include "engine/state/task_directory.h"
#include "engine/trust/trust.h"

namespace airlock {
namespace {

template <typename Entry, typename Describe>
QJsonArray each(const std::vector<Entry>& entries, Describe describe) {
    QJsonArray array;
    for (const auto& entry : entries) {
        auto value = describe(entry);
        if constexpr (requires { entry.name; }) value["name"] = qt(entry.name);
        array.append(value);
    }
    return array;
}

QJsonArray textsOf(const std::vector<Pattern>& patterns) {
    return each(patterns, [](const Pattern& pattern) { return qt(pattern.text); });
}

QJsonObject networkJson(const NetworkConfig& network) {
    using Object = QJsonObject;
    const auto port = [](const PortForward& forward) {
        return Object{{"host", forward.hostPort}, {"guest", forward.guestPort}};
    };
    return {
        {"policy", qt(nameOf(network.policy))},
        {"rules", each(network.rules,
                       [](const Rule& rule) {
                           return Object{{"allow", textsOf(rule.allow)},
                                         {"deny", textsOf(rule.deny)},
                                         {"passthrough", rule.passthrough},
                                         {"source", qt(rule.origin.source)}};
                       })},
        {"middleware", each(network.middleware,
                            [](const MiddlewareConfig& entry) { return Object{{"target", textsOf(entry.target)}}; })},
        {"secrets", each(network.secrets,
                         [](const SecretConfig& secret) {
                             return Object{{"env", qt(secret.env)}, {"hosts", textsOf(secret.scope.hosts)}};
                         })},
        {"hosts", each(network.hosts,
                       [](const HostOverride& entry) {
                           return Object{{"pattern", qt(entry.pattern.text)},
                                         {"host", qt(entry.host)},
                                         {"port", entry.port ? QJsonValue(*entry.port) : QJsonValue()}};
                       })},
        {"ports_to_host", each(network.toHost, port)},
        {"ports_to_guest", each(network.toGuest, port)},
        {"sockets", each(network.sockets, [](const SocketForward& socket) {
             return Object{{"host", qt(socket.hostPath)}, {"guest", qt(socket.guestPath)}};
         })}};
}

std::string asJson(const Config& config, const ConfigSources& sources, const SandboxLayout& layout,
                   const RunRecord& run) {
    using Object = QJsonObject;
    const auto& state = layout.state;
    const auto [used, size] = state.diskUse();
    const auto paths = [](const auto& entry) { return Object{{"paths", arrayOf(entry.paths)}}; };
    const auto granted = Trust(sources.home, sources.project).granted();
    return jsonText({
        {"version", 1},
        {"path", qt(sources.project.native())},
        {"status", isRunning(sources.home, layout) ? "running" : "stopped"},
        {"task", layout.task.empty() ? QJsonValue() : qt(layout.task)},
        {"work_tree", qt(layout.workTree.native())},
        {"image", qt(run.imageName)},
        {"next_image", qt(nextImageName(config, run))},
        {"cpus", static_cast<qint64>(config.vm.cpus)},
        {"memory", static_cast<qint64>(config.vm.memory)},
        {"last_run", static_cast<qint64>(run.time.time_since_epoch().count())},
        {"sandbox", qt(state.sandbox().native())},
        {"disk", Object{{"used", static_cast<qint64>(used)}, {"size", static_cast<qint64>(size)}}},
        {"caches", each(config.disk.caches, paths)},
        {"mounts", each(config.mounts,
                        [](const MountConfig& mount) {
                            return Object{{"source", qt(mount.source)},
                                          {"target", qt(mount.target)},
                                          {"read_only", mount.readOnly}};
                        })},
        {"masks", each(config.masks, paths)},
        {"protect", Object{{"enabled", config.protect.enabled},
                           {"paths", arrayOf(config.protect.paths)},
                           {"except", arrayOf(config.protect.except)}}},
        {"daemons",
         each(config.daemons, [](const DaemonConfig& daemon) { return Object{{"command", arrayOf(daemon.command)}}; })},
        {"mcp", each(config.mcp,
                     [](const McpConfig& server) {
                         return Object{{"command", arrayOf(server.command)},
                                       {"tools", server.tools ? arrayOf(*server.tools) : QJsonValue()}};
                     })},
        {"tools",
         each(config.tools,
              [](const ToolConfig& tool) { return Object{{"npm", qt(tool.package)}, {"version", qt(tool.version)}}; })},
        {"packs", each(config.packs,
                       [](const PackConfig& pack) {
                           Object arguments;
                           for (const auto& [key, value] : pack.arguments) arguments[qt(key)] = qt(value);
                           return Object{{"version", pack.isBuiltIn() ? qt(pack.version) : QJsonValue()},
                                         {"args", arguments}};
                       })},
        {"setup", each(config.setup,
                       [](const SetupStep& step) {
                           return Object{{"user", step.runsAsRoot ? "root" : "image"},
                                         {"every_start", step.runsAtEveryStart}};
                       })},
        {"network", networkJson(config.network)},
        {"takes", each(permissionsOf(config, sources),
                       [&](const HostPermission& permission) {
                           return Object{{"text", qt(permission.text)},
                                         {"trusted", granted.contains(permission.grant)}};
                       })},
        {"locked_by", config.managed.owner.empty() ? QJsonValue() : qt(config.managed.owner)},
    });
}

} // namespace

int showCommand(bool json, CommandContext context) {
    const auto sources = context.sources();
    auto config = loadConfig(sources);
    const auto layout = context.namedSandbox().value_or(SandboxLayout::of(sources.project));
    const auto& state = layout.state;
    const auto ports = layout.task.empty() ? std::map<uint16_t, uint16_t>() : TaskDirectory(layout).ports();
    for (auto& forward : config.network.toGuest) {
        if (ports.contains(forward.hostPort)) forward.hostPort = ports.at(forward.hostPort);
    }
    const auto run = state.readRecord();
    const Error noData("No project data in " + sources.project.string() + ". Run `airlock start` first.");
    if (!run && json) throw Error(noData);

    for (const auto& warning : config.warnings) context.console.warn(warning);
    if (json) return printJson(asJson(config, sources, layout, *run));
    const auto next = nextImageName(config, run);
    const auto image = !run || next == run->imageName ? next : run->imageName + " (the config now says " + next + ")";
    std::string text = "Path:     " + sources.project.string() + "\n";
    if (!layout.task.empty()) text += "Task:     " + layout.task + ", in " + layout.workTree.string() + "\n";
    if (run) text += std::string("Status:   ") + (isRunning(sources.home, layout) ? "running" : "stopped") + "\n";
    text += "Image:    " + image + "\n";
    text += "CPUs:     " + std::to_string(config.vm.cpus) + "\n";
    text += "Memory:   " + formatSize(config.vm.memory) + "\n";
    if (run) {
        const auto [used, size] = state.diskUse();
        text += "Last run: " + formatTime(run->time, "%Y-%m-%d %H:%M:%S %Z") + "\n";
        text += "Sandbox:  " + state.sandbox().string() + "\n";
        text += "Disk:     " + (size == 0 ? "none" : formatSize(used) + " / " + formatSize(size)) + "\n";
    }
    if (!config.files.empty()) text += "Config:   " + join({config.files.begin(), config.files.end()}) + "\n";
    printResult(text + summarise(config, sources));
    if (!run) throw Error(noData);
    return 0;
}

} // namespace airlock
