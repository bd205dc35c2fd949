#include "engine/base/paths.h"
#include "engine/config/config_limits.h"
#include "engine/config/presets.h"
#include "engine/config/sections.h"
#include "engine/workspace/path_pattern.h"

#include "engine/base/text.h"
#include <algorithm>
#include <charconv>

namespace airlock {
namespace {

uint64_t wholeMegabytes(uint64_t bytes) {
    return bytes >> 20 << 20;
}

ImageConfig readImage(const Field& image) {
    using enum ImageConfig::Resolution;
    constexpr std::string_view expected = R"(an image's name, such as "ubuntu:24.04")";
    if (!image.isTable()) return {.name = image.nonEmptyText(expected)};
    image.allowKeys({"name", "resolution", "insecure", "pull-policy", "pull_policy"});
    const auto prefersCache = [&](const char* key, bool fallback) {
        return image[key].choice(fallback, {{"if-changed", false}, {"if-not-present", true}});
    };
    return {
        .name = image["name"].nonEmptyText(expected),
        .resolution = image["resolution"].choice(
            Auto, {{"auto", Auto}, {"docker", Docker}, {"podman", Podman}, {"registry", Registry}}),
        .insecure = image["insecure"].boolean(false),
        .prefersCache = prefersCache("pull-policy", prefersCache("pull_policy", false)),
    };
}

/// Always octal. The setuid, setgid and sticky bits are refused, because the file is created on the host.
unsigned readMode(const Field& field) {
    constexpr std::string_view expected = R"(an octal mode up to "777", such as "600")";
    std::string_view digits = field.spelling(expected);
    if (digits.starts_with("0o")) digits.remove_prefix(2);
    unsigned mode = 0;
    const auto [end, error] = std::from_chars(digits.begin(), digits.end(), mode, 8);
    if (error != std::errc() || end != digits.end() || mode > 0777) field.failExpecting(expected);
    return mode;
}

std::string readProjectPath(const Field& item) {
    const std::string& typed = item.nonEmptyText("a path within the project");
    if (typed.starts_with('/') || typed.starts_with('~')) item.failExpecting("a path relative to the project");
    std::filesystem::path normal;
    for (const auto& part : std::filesystem::path(typed)) {
        if (part == "..") item.failExpecting(R"(a path without "..")");
        if (part != "." && !part.empty()) normal /= part;
    }
    if (normal.empty()) item.failExpecting("a path within the project, not the project itself");
    return normal;
}

DockerfileConfig readDockerfile(const Field& field) {
    DockerfileConfig config{.path = readProjectPath(field.isTable() ? field["path"] : field)};
    if (!field.isTable()) return config;
    field.allowKeys({"path", "context", "args", "target"});
    if (const Field context = field["context"]; context && context.text() != "." && context.text() != "./")
        config.context = readProjectPath(context);
    for (const Field& argument : field["args"].members()) {
        argument.checkVariableName(argument.name());
        config.arguments[argument.name()] = argument.spelling("text, a number, or true or false");
    }
    if (field["target"]) config.target = field["target"].nonEmptyText("the name of a stage");
    return config;
}

std::vector<std::string> readPathDirectories(const Field& list) {
    std::vector<std::string> directories;
    for (const Field& item : list.items(R"("~/.local/bin")")) {
        if (directories.emplace_back(item.nonEmptyText("a directory")).contains(':'))
            item.failExpecting("one directory, without a colon");
    }
    return directories;
}

bool runsAsRoot(const Field& user, bool fallback) {
    return user.choice(fallback, {{"root", true}, {"image", false}});
}

/// The original airlock gives the program as text, and the rest in `args`.
void readOriginalMcpForm(const Field& entry, McpConfig& server) {
    constexpr unsigned usualTimeout = 600;
    server.command = {entry["command"].nonEmptyText("a program")};
    if (server.command[0].contains(' ') && !server.command[0].contains('/'))
        entry["command"].failExpecting(R"(a list, such as ["program", "argument"], or only the program, with `args`)");
    server.timeout = entry["timeout"] ? entry["timeout"].integer(0, configLimits::maxSeconds) : usualTimeout;
    if (server.timeout == 0) server.timeout = configLimits::maxSeconds;
}

std::string readProjectPattern(const Field& item) {
    auto path = readProjectPath(item);
    if (!path.contains('*')) return path;
    const auto pattern = PathPattern::parse(path);
    if (!pattern) item.fail(inQuotes(path) + " is not a valid pattern: " + pattern.error());
    if (pattern->match("") == PathPattern::Match::At)
        item.failExpecting("a pattern within the project, not the project itself");
    return path;
}

} // namespace

std::vector<std::string> readCommand(const Field& command) {
    constexpr std::string_view example = R"("program", "argument")";
    const auto items = command.items(example);
    if (items.empty()) command.failExpecting("a list that starts with the program: [" + std::string(example) + "]");
    std::vector<std::string> words{items.front().nonEmptyText("a program")};
    for (size_t at = 1; at < items.size(); ++at) {
        words.push_back(items[at].spelling("an argument"));
        const Origin before = items[at - 1].origin();
        if (items[at].origin().source != before.source && !words.back().starts_with('-')) {
            items[at].warn("lists are joined, so this adds arguments to the command at " + describePlace(before) +
                           "; to replace it, disable this entry and define another");
        }
    }
    return words;
}

VmConfig readVm(const Field& vm, HostCapacity capacity) {
    using enum VmConfig::Accel;
    using namespace configLimits;
    vm.allowKeys({"image", "cpus", "memory", "accel", "backend", "harden", "kvm", "kernel", "initramfs", "dockerfile",
                  "builder", "user", "path", "path_append", "unset_env"});
    VmConfig config{
        .cpus = std::clamp(capacity.cpus, 1U, maxCpus),
        .memory = wholeMegabytes(std::max(capacity.memory / 2, minMemory)),
        .accel = vm["accel"].choice(Auto, {{"auto", Auto}, {"hardware", Hardware}, {"emulated", Emulated}}),
        .harden = vm["harden"].boolean(true),
        .kvm = vm["kvm"].boolean(false),
    };
    if (const Field image = vm["image"]) config.image = readImage(image);
    if (const Field dockerfile = vm["dockerfile"]) config.dockerfile = readDockerfile(dockerfile);
    if (const Field field = vm["builder"]) {
        auto builder = readImage(field);
        if (config.dockerfile) config.dockerfile->builder = std::move(builder);
    }
    if (const Field user = vm["user"])
        config.user = user.spelling(R"(a user of the image, such as "node" or "1000:1000")");
    config.path = readPathDirectories(vm["path"]);
    config.appendedPath = readPathDirectories(vm["path_append"]);
    for (const Field& item : vm["unset_env"].items(R"("NODE_ENV")")) {
        const auto& name = config.unsetVariables.emplace_back(item.nonEmptyText("a variable's name"));
        item.checkVariableName(name);
        if (name == "PATH" || name == "HOME") item.fail(name + " cannot be unset; give it another value in [env]");
    }
    if (const Field cpus = vm["cpus"]) config.cpus = cpus.integer(1, maxCpus);
    if (const Field memory = vm["memory"]) {
        config.memory = wholeMegabytes(memory.size(minMemory, capacity.memory, ", the memory of this machine"));
    }
    if (const Field kernel = vm["kernel"]) config.kernel = kernel.nonEmptyText("a path");
    if (const Field initramfs = vm["initramfs"]) config.initramfs = initramfs.nonEmptyText("a path");
    if (const Field backend = vm["backend"]; backend && backend.text() == "cloud-hypervisor") {
        config.backend = VmConfig::Hypervisor::CloudHypervisor;
    } else if (backend && backend.text() != "qemu") {
        backend.warn(R"(expected "qemu" or "cloud-hypervisor"; the usual back end is used)");
    }
    return config;
}

DiskConfig readDisk(const Field& disk) {
    disk.allowKeys({"size", "cache"});
    DiskConfig config;
    if (const Field size = disk["size"]) {
        config.size = wholeMegabytes(size.size(configLimits::minDisk, configLimits::maxDisk));
    }
    for (const Field& entry : disk["cache"].enabledEntries({"paths"})) {
        CacheConfig& cache = config.caches.emplace_back(entry.name());
        if (!entry["paths"]) entry["paths"].failExpecting("a list of paths");
        for (const Field& path : entry["paths"].items(R"("~/.cache")")) {
            cache.paths.push_back(path.nonEmptyText("a path"));
        }
    }
    return config;
}

std::vector<MountConfig> readMounts(const Field& mounts) {
    using enum MountConfig::Missing;
    std::vector<MountConfig> result;
    std::vector<std::string> writtenTargets;
    std::vector<std::string> unchanged;
    for (const Field& entry : mounts.enabledEntries(
             {"source", "target", "read_only", "missing", "create_mode", "file_content", "accompanies"})) {
        MountConfig& mount = result.emplace_back(entry.name());
        mount.source = entry["source"].nonEmptyText("a path on the host");
        mount.isForAgent = isPreset(entry["source"].origin()) && mount.source.starts_with(agentStatePrefix);
        mount.target = entry["target"].nonEmptyText("a path in the sandbox");
        mount.readOnly = entry["read_only"].boolean(false);
        mount.missing = entry["missing"].choice(Fail, {{"fail", Fail},
                                                       {"warn", Warn},
                                                       {"ignore", Ignore},
                                                       {"create-dir", CreateDirectory},
                                                       {"create-file", CreateFile}});
        if (const Field mode = entry["create_mode"]) mount.createMode = readMode(mode);
        if (const Field content = entry["file_content"]) mount.fileContent = content.text();
        if (const Field other = entry["accompanies"]) mount.accompanies = other.nonEmptyText("a mount's name");
        const auto isWritten = [&](const char* key) { return entry[key] && !isPreset(entry[key].origin()); };
        if (!mount.accompanies.empty()) continue;
        if (isWritten("source") || isWritten("target") || isWritten("read_only")) {
            writtenTargets.push_back(mount.target);
        } else {
            unchanged.push_back(mount.name);
        }
    }
    std::erase_if(result, [&](const MountConfig& mount) {
        // The guest's home is not known yet, so "~" is taken to be each of the usual ones.
        const auto isCovered = [&](const std::string& other) {
            const std::filesystem::path path(other);
            const auto home = isWithin(path, "/home") && std::distance(path.begin(), path.end()) > 2
                                  ? "/home" / *std::next(path.begin(), 2)
                                  : "/root";
            return isWithin(expandPath(mount.target, home, "/"), expandPath(other, home, "/project"));
        };
        return !mount.accompanies.empty() &&
               (!std::ranges::contains(unchanged, mount.accompanies) || std::ranges::any_of(writtenTargets, isCovered));
    });
    return result;
}

std::vector<MaskConfig> readMasks(const Field& masks) {
    std::vector<MaskConfig> result;
    for (const Field& entry : masks.enabledEntries({"paths"})) {
        MaskConfig& mask = result.emplace_back(entry.name());
        if (!entry["paths"]) entry["paths"].failExpecting("a list of paths");
        for (const Field& path : entry["paths"].items(R"("secrets")")) mask.paths.push_back(readProjectPattern(path));
    }
    return result;
}

std::vector<DaemonConfig> readDaemons(const Field& daemons) {
    using enum DaemonConfig::Restart;
    std::vector<DaemonConfig> result;
    for (const Field& entry : daemons.enabledEntries(
             {"command", "cwd", "signal", "timeout", "restart", "max_restarts", "harden", "env", "user"})) {
        DaemonConfig& daemon = result.emplace_back(entry.name());
        daemon.command = readCommand(entry["command"]);
        if (const Field cwd = entry["cwd"]) daemon.cwd = cwd.nonEmptyText("a path");
        // The guest's numbers, which the host's <csignal> need not share.
        daemon.signal = entry["signal"].choice(daemon.signal, {{"SIGTERM", 15},
                                                               {"SIGINT", 2},
                                                               {"SIGHUP", 1},
                                                               {"SIGQUIT", 3},
                                                               {"SIGUSR1", 10},
                                                               {"SIGUSR2", 12},
                                                               {"SIGKILL", 9}});
        if (const Field timeout = entry["timeout"]) daemon.timeout = timeout.integer(0, configLimits::maxSeconds);
        daemon.restart = entry["restart"].choice(Always, {{"always", Always}, {"on-failure", OnFailure}});
        if (const Field most = entry["max_restarts"]) daemon.maxRestarts = most.integer(0, configLimits::maxRestarts);
        daemon.harden = entry["harden"].boolean(true);
        daemon.env = entry["env"].variables();
        daemon.runsAsRoot = runsAsRoot(entry["user"], false);
    }
    return result;
}

std::vector<SetupStep> readSetup(const Field& steps) {
    using namespace configLimits;
    std::vector<SetupStep> result;
    for (const Field& entry : steps.enabledEntries({"run", "user", "every_start"})) {
        if (result.size() == maxSetupSteps)
            entry.fail("there are more steps than the limit of " + std::to_string(maxSetupSteps));
        const auto& script = entry["run"].nonEmptyText("a shell script");
        if (script.size() > maxScriptBytes)
            entry["run"].fail("expected at most " + formatSize(maxScriptBytes) +
                              "; put a longer script in a file, and run that");
        result.push_back({.name = entry.name(),
                          .script = script,
                          .runsAsRoot = runsAsRoot(entry["user"], true),
                          .runsAtEveryStart = entry["every_start"].boolean(false),
                          .origin = entry["run"].origin()});
    }
    return result;
}

ProtectConfig readProtect(const Field& protect) {
    protect.allowKeys({"enabled", "paths", "except"});
    ProtectConfig config{.enabled = protect["enabled"].boolean(true)};
    for (const Field& path : protect["paths"].items(R"(".github/workflows")")) {
        // Taken as a name, a pattern would protect nothing and say nothing.
        if (config.paths.emplace_back(readProjectPath(path)).contains('*'))
            path.failExpecting("a path without wildcards");
    }
    for (const Field& path : protect["except"].items(R"(".vscode/tasks.json")"))
        config.except.push_back(readProjectPattern(path));
    return config;
}

std::vector<std::string> readTaskIncludes(const Field& tasks) {
    tasks.allowKeys({"include"});
    std::vector<std::string> paths;
    for (const Field& path : tasks["include"].items(R"(".env")")) paths.push_back(readProjectPattern(path));
    return paths;
}

std::vector<McpConfig> readMcp(const Field& servers) {
    std::vector<McpConfig> result;
    for (const Field& entry : servers.enabledEntries({"command", "args", "tools", "env", "cwd", "timeout"})) {
        if (joinKey("", entry.name()) != entry.name())
            entry.fail("expected a name of letters, digits, - and _, for its URL");
        McpConfig& server = result.emplace_back(entry.name());
        if (entry["command"] && !entry["command"].isList()) {
            readOriginalMcpForm(entry, server);
        } else {
            server.command = readCommand(entry["command"]);
            if (const Field timeout = entry["timeout"]) server.timeout = timeout.integer(1, configLimits::maxSeconds);
        }
        for (const Field& argument : entry["args"].items(R"("--verbose")"))
            server.command.push_back(argument.spelling("an argument"));
        if (const Field tools = entry["tools"]) {
            server.tools.emplace();
            for (const Field& tool : tools.items(R"("search")"))
                server.tools->push_back(tool.nonEmptyText("a tool's name"));
        }
        server.env = entry["env"].variables();
        if (const Field cwd = entry["cwd"]) server.cwd = cwd.nonEmptyText("a path");
    }
    return result;
}

} // namespace airlock
