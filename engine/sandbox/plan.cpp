#include "engine/sandbox/plan.h"

#include "engine/events/events.h"
#include "engine/filters/filters.h"
#include "engine/proxy/tls/authority.h"
#include "engine/sandbox/credentials.h"
#include "engine/sandbox/diagnosis.h"
#include "engine/sandbox/disk.h"
#include "engine/sandbox/image_choice.h"

#include <unistd.h>

namespace airlock {
namespace {

void warn(EventSink& events, std::string text) {
    events.publish(NoticeEvent{NoticeEvent::Level::Warning, std::move(text)});
}

void warnOfIdleSettings(const Config& config, EventSink& events) {
    for (const auto& warning : config.warnings) warn(events, warning);
    if (!config.daemons.empty()) warn(events, "This version does not start [daemons].");
    if (!config.disk.caches.empty()) warn(events, "This version does not keep [disk.cache] paths apart.");
}

std::filesystem::path bootFile(const std::optional<std::string>& configured, const std::string& key,
                               const std::filesystem::path& builtIn, const StartOptions& options, Services services) {
    const auto path = configured ? expandPath(*configured, services.environment.home(), options.project) : builtIn;
    if (access(path.c_str(), R_OK) != 0) {
        throw Error("cannot read " + path.string() + ". " + (configured ? "Check " + key + "." : "Reinstall airlock."));
    }
    return canonical(path);
}

/// All but the disk and the shares.
MachineSpec planMachine(const VmConfig& vm, const StartOptions& options, Services services) {
    MachineSpec machine{.cpus = vm.cpus, .memory = vm.memory, .nested = vm.kvm};
    machine.kernel = bootFile(vm.kernel, "vm.kernel", builtInKernel(services.installation), options, services);
    machine.initramfs =
        bootFile(vm.initramfs, "vm.initramfs", builtInInitramfs(services.installation), options, services);

    if (vm.accel != VmConfig::Accel::Emulated) {
        const auto acceleration = services.backend.checkAcceleration();
        machine.accelerated = acceleration.status == Finding::Status::Ok;
        if (!machine.accelerated && vm.accel == VmConfig::Accel::Hardware) {
            throw Error("vm.accel is \"hardware\", but " + acceleration.detail + ". " + acceleration.remedy);
        }
    }
    return machine;
}

void announceWeaknesses(const SandboxPlan& plan, Services services) {
    if (!plan.machine.accelerated && plan.config.vm.accel == VmConfig::Accel::Auto) {
        services.events.publish(NoticeEvent{
            .text = "No KVM here: the VM is emulated, which is slower and a weaker boundary. See `airlock doctor`."});
    }
    if (services.backend.checkConfinement().status != Finding::Status::Ok) {
        warn(services.events, "The VM's helpers run without a jail, and only the guest hides .airlock and the masks. "
                              "See `airlock doctor`.");
    }
}

std::map<std::string, std::string> planEnvironment(const Image& image, const Config& config, const Filters& filters) {
    std::map<std::string, std::string> environment{
        {"PATH", "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"}, {"HOME", image.user.home}};
    for (const auto& variable : image.env) {
        const auto equals = variable.find('=');
        if (equals != std::string::npos) environment[variable.substr(0, equals)] = variable.substr(equals + 1);
    }
    for (const auto& [name, variable] : config.env) environment[name] = variable.value;
    for (const auto& [name, placeholder] : filters.guestVariables()) environment[name] = placeholder;
    return environment;
}

void complete(SandboxPlan& plan, const StartOptions& options, Services services) {
    const StateFolder state(options.project);
    auto& config = plan.config;
    openLog(state.log(), options.logLevel);
    const auto settings = loadSettings(services.environment.home());
    for (const auto& warning : settings.warnings) warn(services.events, warning);
    Vault vault(settings.vaultStorage, services.environment, services.prompter, services.installation);
    plan.filters = std::make_shared<Filters>();
    substituteVariables(config, plan.filters->watch(environmentThenVault(services.environment, vault)));
    plan.filters->configure(config.network);
    warnOfIdleSettings(config, services.events);
    plan.machine = planMachine(config.vm, options, services);

    const auto lastRun = state.readRecord();
    PullOptions pull{.offline = options.offline, .stop = options.stop};
    useRegistryLogins(pull, vault, services);
    plan.store = std::make_unique<ImageStore>(services.environment, services.installation);
    auto chosen = chooseImage(config.vm.image, lastRun, *plan.store, pull, services.events);
    plan.image = std::move(chosen.image);
    plan.environment = planEnvironment(plan.image, config, *plan.filters);
    plan.authority = std::make_shared<CertificateAuthority>(CertificateAuthority::loadOrCreate(state.authority()));

    const auto guestHome = "/" / std::filesystem::path(plan.environment.at("HOME"));
    plan.directory = expandPath(options.directory, guestHome, options.project);
    const ShareContext places{options.project, services.environment.home(), guestHome, plan.directory};
    plan.shares = planShares(config, places, services.events);
    for (auto& socket : config.network.sockets) {
        socket.hostPath = expandPath(socket.hostPath, places.hostHome, places.project);
        socket.guestPath = expandPath(socket.guestPath, guestHome, plan.directory);
    }
    plan.machine.shares = {
        {.tag = "image", .source = canonical(plan.image.directory), .readOnly = true, .immutable = true}};
    for (const auto& placed : plan.shares) plan.machine.shares.push_back(placed.share);
    plan.machine.uid = plan.image.user.uid;
    plan.machine.gid = plan.image.user.gid;
    plan.machine.disk = state.disk();

    // Last, so that nothing is discarded for a start that then fails on its config.
    if (options.stop.stop_requested()) throw Cancelled();
    const RunRecord run{plan.image.name, baseOf(plan.image), chosen.isFallback,
                        std::chrono::floor<std::chrono::seconds>(std::chrono::system_clock::now())};
    // A new disk is on record before it exists, or a crash in between would leave it a stranger.
    if (!exists(state.disk())) state.writeRecord(run);
    prepareDisk(state, lastRun, config.disk.size, plan.image, options, services);
    state.writeRecord(run);
    plan.store->retain(plan.image, state.sandbox());
    announceWeaknesses(plan, services);
}

} // namespace

std::vector<std::string> SandboxPlan::defaultCommand() const {
    auto command = image.entrypoint;
    command.insert(command.end(), image.cmd.begin(), image.cmd.end());
    if (command.empty()) command.emplace_back("/bin/sh");
    return command;
}

SandboxPlan planSandbox(Config config, const StartOptions& options, Services services) {
    if (!options.project.has_relative_path()) {
        throw Error("the root folder cannot be a project: it would cover the image. Start in a folder below it.");
    }
    const StateFolder state(options.project);
    const bool isNew = !exists(state.path());
    SandboxPlan plan{
        .lock = state.claim(), .project = options.project, .logLevel = options.logLevel, .config = std::move(config)};
    try {
        complete(plan, options, services);
    } catch (...) {
        if (isNew) state.remove(services.environment.home());
        throw;
    }
    return plan;
}

} // namespace airlock
