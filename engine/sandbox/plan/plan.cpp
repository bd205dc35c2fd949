#include "engine/sandbox/plan/plan.h"

#include "engine/agent/agent_state.h"
#include "engine/base/error.h"
#include "engine/base/paths.h"
#include "engine/events/events.h"
#include "engine/proxy/dial/dialler.h"
#include "engine/proxy/tls/authority.h"
#include "engine/sandbox/plan/acceleration.h"
#include "engine/sandbox/plan/bridge_setup.h"
#include "engine/sandbox/plan/diagnosis.h"
#include "engine/sandbox/plan/disk.h"
#include "engine/sandbox/plan/guest_software.h"
#include "engine/sandbox/plan/host_ports.h"
#include "engine/sandbox/plan/host_values.h"
#include "engine/sandbox/plan/image_steps.h"
#include "engine/sandbox/plan/outer_repository.h"
#include "engine/sandbox/task/task_setup.h"
#include "engine/state/project_record.h"
#include "engine/vault/vault.h"

#include <algorithm>
#include <ranges>
#include <unistd.h>

namespace airlock {
namespace {

namespace fs = std::filesystem;

/// The steps of a start, in their order. Whatever can be refused is refused before anything is changed.
class Planner {
public:
    Planner(SandboxPlan& plan, Services services)
        : plan(plan), config(plan.config), options(plan.options), services(services), state(plan.layout.state),
          places{plan.layout.workTree,
                 services.environment.home(),
                 services.environment.cacheDirectory(),
                 services.backend.checkGuard().status == Finding::Status::Ok,
                 services.environment,
                 plan.layout.task.empty() ? "" : plan.layout.project},
          settings(loadSettings(places.home)),
          vault(std::make_shared<Vault>(settings.vaultStorage, services.environment, services.prompter,
                                        services.installation)) {}

    void run() {
        openLog(state.log(), options.logLevel);
        for (const auto* warnings : {&settings.warnings, &std::as_const(config).warnings}) {
            for (const auto& warning : *warnings) warn(warning);
        }
        if (options.learn && !config.managed.learning)
            throw ConfigError(config.managed.refusal("learning is not permitted"));
        const ProjectRecord record(places.home, plan.layout.project);
        const bool isTask = !plan.layout.task.empty();
        if (isTask) copyProjectForTask(plan.layout, config, options, services);
        if (config.agent)
            addAgentMounts(config, plan.layout.data(places.home), settings.sharesPersonalFiles, services.events);
        if (!isTask) mountOuterRepository(config, options.sources, services);
        plan.hostGuards = places.hostGuards;
        plan.shares = planShares(config, places, services.events);
        plan.shares.front().target = plan.layout.project;
        checkForwards();
        planMachine();
        // This asks for trust before the vault is opened, or anything is fetched, for an untrusted config.
        obtainHostValues(plan, settings, *vault, services);
        planBridge(plan, settings, vault, places, services);

        auto lastRun = state.readRecord().or_else([&] { return recoverRecord(state, services.environment); });
        const bool isFallback =
            obtainImage(plan, isTask && !lastRun ? StateDirectory(plan.layout.project).readRecord() : lastRun, places,
                        *vault, services);
        placeInGuest();
        obtainTools(plan, services);
        if (auto copied =
                isTask ? copyDiskForTask(plan.layout, baseOf(plan.image), config.disk.size, options.stop, services)
                       : std::nullopt)
            lastRun = std::move(copied);
        plan.authority = std::make_shared<CertificateAuthority>(CertificateAuthority::loadOrCreate(state.authority()));
        if (options.stop.stop_requested()) throw Cancelled();
        readyDisk(lastRun, isFallback);
        if (hasAgent(config)) record.create();
        provideShares(plan.shares);
        dropNeedlessCopies(plan.shares);
        placeBridgeInGuest(plan);
        configureGuestSoftware(plan, services);
        movePortsOfTask(plan.layout, config.network, false, services.events);
        announceWeaknesses();
    }

private:
    void warn(std::string text) const {
        services.events.publish(NoticeEvent{NoticeEvent::Level::Warning, std::move(text)});
    }

    void warnOfHost(const std::string& weakness) const {
        services.events.publish(NoticeEvent{NoticeEvent::Level::Warning, weakness + ". See `airlock doctor`.",
                                            NoticeEvent::Topic::WeakHost});
    }

    void checkForwards() {
        if (plan.layout.task.empty()) dropBusyForwards(config.network.toGuest, {}, services.events);
        for (const auto& forward : config.network.toGuest) {
            if (plan.layout.task.empty()) bindLoopback(forward.hostPort, "network.ports." + forward.name);
        }
        for (auto& socket : config.network.sockets) {
            hostSockets.push_back(resolveOnHost(socket.hostPath, "network.sockets." + socket.name, config, places));
        }
    }

    fs::path bootFile(const std::optional<std::string>& configured, const std::string& key,
                      const fs::path& builtIn) const {
        const auto path = configured ? resolveOnHost(*configured, key, config, places) : builtIn;
        if (access(path.c_str(), R_OK) == 0 && is_regular_file(path)) return canonical(path);
        if (!configured && isDistroless(services.installation)) {
            throw ConfigError(
                "this is the distroless airlock, which includes no kernel. Set vm.kernel and vm.initramfs.");
        }
        throw Error("cannot read " + path.string() + ". " + (configured ? "Check " + key + "." : "Reinstall airlock."));
    }

    /// Plans everything except the disk, the image's share and the user.
    void planMachine() {
        const auto& vm = config.vm;
        auto& machine = plan.machine;
        machine = {.cpus = vm.cpus,
                   .memory = vm.memory,
                   .nested = vm.kvm,
                   .useCloudHypervisor = vm.backend == VmConfig::Hypervisor::CloudHypervisor};
        machine.isCustomKernel = vm.kernel.has_value();
        machine.kernel = bootFile(vm.kernel, "vm.kernel", builtInKernel(services.installation));
        machine.initramfs = bootFile(vm.initramfs, "vm.initramfs", builtInInitramfs(services.installation));
        machine.shares = {{.tag = "image", .readOnly = true, .immutable = true}};
        if (mayNeedToolShare(config))
            machine.shares.push_back({.tag = toolShareTag, .readOnly = true, .immutable = true});
        for (const auto& shared : plan.shares) {
            if (!shared.isSynced) machine.shares.push_back(shared.share);
        }

        machine.accelerated = chooseAcceleration(config, services);
        services.backend.check(machine);
    }

    void placeInGuest() {
        plan.machine.shares.front().source = canonical(plan.image.directory);
        plan.machine.uid = plan.image.user.uid;
        plan.machine.gid = plan.image.user.gid;
        plan.imageEnvironment = environmentOf(plan.image);
        for (const auto& name : config.vm.unsetVariables) plan.imageEnvironment.erase(name);
        plan.environment = plan.imageEnvironment;
        for (const auto& [name, variable] : config.env) plan.environment[name] = variable.value;
        for (const auto& typed : config.vm.appendedPath) {
            const auto directory = expandPath(typed, plan.guestHome(), plan.layout.project).string();
            for (auto* environment : {&plan.imageEnvironment, &plan.environment})
                environment->at("PATH") += ":" + directory;
        }
        for (const auto& typed : config.vm.path | std::views::reverse) {
            const auto directory = expandPath(typed, plan.guestHome(), plan.layout.project).string();
            for (auto* environment : {&plan.imageEnvironment, &plan.environment})
                environment->at("PATH").insert(0, directory + ":");
        }

        plan.directory = expandPath(options.directory, plan.guestHome(),
                                    options.typedIn.empty() ? plan.layout.project : options.typedIn);
        // A relative target must not move with the directory in which the user happens to be.
        const auto base = options.directory.empty() ? plan.layout.project : plan.directory;
        for (auto& shared : plan.shares) {
            if (shared.target.empty()) shared.target = expandPath(shared.mount.target, plan.guestHome(), base);
        }
        std::map<fs::path, std::string> caches;
        for (const auto& cache : config.disk.caches) {
            for (const auto& path : cache.paths)
                caches[expandPath(path, plan.guestHome(), plan.layout.project)] = cache.name;
        }
        checkMountPoints(plan.shares, caches);
        auto& projectShare = *std::ranges::find(plan.machine.shares, plan.shares.front().share.tag, &Share::tag);
        for (const auto& [mount, share, isSynced, target] : plan.shares) {
            if ((isSynced || is_regular_file(share.source)) && isWithin(target, plan.layout.project))
                projectShare.mountPoints.push_back(target.lexically_relative(plan.layout.project));
        }
        auto hostSocket = hostSockets.begin();
        for (auto& socket : config.network.sockets) {
            socket.hostPath = *hostSocket++;
            socket.guestPath = expandPath(socket.guestPath, plan.guestHome(), base);
        }
    }

    void readyDisk(const std::optional<RunRecord>& lastRun, bool isFallback) {
        const RunRecord run{plan.image.name, baseOf(plan.image), isFallback,
                            std::chrono::floor<std::chrono::seconds>(std::chrono::system_clock::now())};
        // Write the record before creating a disk. Otherwise a crash in between would leave a disk that airlock does
        // not recognise.
        if (!exists(state.disk())) state.writeRecord(run);
        prepareDisk(state, lastRun, config.disk.size, options, services);
        state.writeRecord(run);
        plan.store->retain(plan.image, state.sandbox());
        plan.toolStore->retain(plan.tools, state.sandbox());
        plan.machine.disk = state.disk();
    }

    void announceWeaknesses() {
        if (config.network.policy == PolicyMode::AllowAlways && !config.network.isPolicyStated && !options.learn) {
            services.events.publish(NoticeEvent{.text = "No network policy is set, so every host is allowed. To "
                                                        "restrict that, set network.policy = \"deny-by-default\"."});
        }
        if (!plan.machine.accelerated && config.vm.accel == VmConfig::Accel::Auto) {
            services.events.publish(NoticeEvent{
                .text = "No KVM here: the VM is emulated, which is slower and a weaker boundary. See `airlock doctor`.",
                .topic = NoticeEvent::Topic::Emulation});
        }
        if (services.backend.checkConfinement().status != Finding::Status::Ok) {
            warnOfHost(
                "The VM's helpers run without a jail, so a guest that broke into one would reach your files and your "
                "network");
        }
        if (!plan.hostGuards) {
            warnOfHost(
                "This host cannot guard masks and protected files against the guest's root user. Only those that "
                "exist now are covered, and no repository that the sandbox makes. Changes to protected files are "
                "listed when the sandbox stops. Your edits raise no file events in the sandbox, and its file locks do "
                "not reach "
                "the host");
        }
        if (!plan.hostGuards && !config.masks.empty())
            warn("On this host, git in the sandbox sees tracked masked files as empty or deleted. Check what it "
                 "commits.");
        if (const auto boundary = services.backend.checkShareBoundary(); boundary.status != Finding::Status::Ok)
            warnOfHost(boundary.detail);
    }

    SandboxPlan& plan;
    Config& config;
    const StartOptions& options;
    Services services;
    const StateDirectory state;
    const ShareContext places;
    const Settings settings;
    std::shared_ptr<Vault> vault;
    std::vector<fs::path> hostSockets;
};

} // namespace

std::map<std::string, std::string> environmentOf(const Image& image) {
    std::map<std::string, std::string> environment{
        {"PATH", "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"}, {"HOME", image.user.home}};
    for (const auto& variable : image.env) {
        const auto equals = variable.find('=');
        if (equals != std::string::npos) environment[variable.substr(0, equals)] = variable.substr(equals + 1);
    }
    return environment;
}

std::vector<std::string> SandboxPlan::defaultCommand() const {
    auto command = image.entrypoint;
    command.insert(command.end(), image.cmd.begin(), image.cmd.end());
    if (command.empty()) command.emplace_back("/bin/sh");
    return command;
}

std::vector<fs::path> SandboxPlan::unguardedPaths() const {
    std::vector<fs::path> paths;
    for (const auto& shared : shares) {
        for (const auto& path : shared.share.guarded) {
            if (!hostGuards && !std::ranges::contains(shared.share.hidden, path))
                paths.push_back(shared.share.source / path);
        }
    }
    return paths;
}

SandboxPlan planSandbox(Config config, SandboxLayout layout, const StartOptions& options, Services services) {
    SandboxPlan plan{.layout = std::move(layout), .options = options, .config = std::move(config)};
    Planner(plan, services).run();
    return plan;
}

} // namespace airlock
