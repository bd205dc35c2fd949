#include "engine/sandbox/run/trial_boot.h"

#include "engine/base/paths.h"
#include "engine/base/text.h"
#include "engine/sandbox/plan/acceleration.h"
#include "engine/sandbox/plan/diagnosis.h"
#include "engine/sandbox/plan/phrases.h"
#include "engine/sandbox/plan/plan.h"
#include "engine/sandbox/run/sandbox.h"
#include "engine/trust/trust.h"

#include <QTemporaryDir>

namespace airlock {
namespace {

namespace fs = std::filesystem;

constexpr const char* trialConfig = R"(
vm = {image = "builtin:base", cpus = 2, memory = "512 MB"}
disk.size = "256 MB"
network.policy = "deny-always"
)";

/// A project with a home directory of its own, so that none of the user's mounts, secrets or daemons take part.
class TrialProject {
public:
    explicit TrialProject(const Services& user) : user(user), environment(user.environment) {
        if (!directory.isValid()) {
            throw Error("cannot create a temporary directory: " + directory.errorString().toStdString() +
                        ". Check TMPDIR.");
        }
        const auto root = fs::canonical(directory.path().toStdString());
        sources = {.project = root / "project", .home = root / "home", .managedFile = root / "no-policy.toml"};
        sources.drafts[sources.project / "airlock.toml"] = trialConfig;
        makeDirectories(sources.project);
        makeDirectories(sources.home);
        environment.variables["HOME"] = sources.home;
        environment.variables["XDG_CACHE_HOME"] = user.environment.cacheDirectory().parent_path();
    }

    kj::Own<Sandbox> start(const ConfigSources& userSources, kj::AsyncIoContext& io) {
        const auto chosen = loadConfig(userSources);
        auto config = loadConfig(sources);
        config.managed = chosen.managed;
        config.vm.accel = chosen.vm.accel;
        config.vm.backend = chosen.vm.backend;
        if (isDistroless(user.installation)) useOwnKernel(config, userSources);
        const Services services{environment, user.installation, user.backend, user.events, user.prompter};
        return kj::heap<Sandbox>(planSandbox(std::move(config), {.sources = sources}, services), io, services);
    }

    /// Copies the log to where it outlives this project. False if there is none, or it cannot be copied.
    bool saveLog(const fs::path& target) const {
        std::error_code error;
        create_directories(target.parent_path(), error);
        return copy_file(StateFolder(sources.project).log(), target, fs::copy_options::overwrite_existing, error);
    }

private:
    /// From the user's config and not from the project's, which nobody may have trusted yet.
    void useOwnKernel(Config& config, ConfigSources userSources) const {
        const auto base = std::exchange(userSources.project, {});
        const auto own = loadConfig(userSources).vm;
        if (own.kernel) config.vm.kernel = expandPath(*own.kernel, userSources.home, base);
        if (own.initramfs) config.vm.initramfs = expandPath(*own.initramfs, userSources.home, base);
        Trust(sources.home, sources.project).grant(permissionsOf(config, sources));
    }

    const Services& user;
    QTemporaryDir directory;
    Environment environment;
    ConfigSources sources;
};

kj::Promise<void> runTrialCommand(Sandbox& sandbox) {
    co_await sandbox.boot();
    auto process = sandbox.spawn({.command = {"true"}, .directory = "/"});
    const int code = co_await process->wait().exclusiveJoin(sandbox.whenBroken().then([] { return 0; }));
    co_await sandbox.stop();
    if (code != 0) throw Error("the VM booted, but `true` exited with " + std::to_string(code) + " in it");
}

} // namespace

TrialBoot tryBoot(const ConfigSources& sources, const Services& services, kj::AsyncIoContext& io,
                  kj::Promise<void> interrupted) {
    const KvmFailureRecord record(services.environment, services.backend);
    const auto earlierFailure = record.read();
    record.remove();
    TrialBoot trial{{"boot"}};
    // Only a boot with KVM disproves the earlier failure.
    KJ_DEFER(if (earlierFailure && !trial.wasAccelerated && !record.read()) record.write(*earlierFailure));

    std::optional<TrialProject> project;
    bool isFinished = true;
    try {
        const auto began = std::chrono::steady_clock::now();
        auto sandbox = project.emplace(services).start(sources, io);
        isFinished = runTrialCommand(*sandbox)
                         .then([] { return true; })
                         .exclusiveJoin(interrupted.then([] { return false; }))
                         .wait(io.waitScope);
        const auto time = std::chrono::ceil<std::chrono::microseconds>(std::chrono::steady_clock::now() - began);
        trial.wasAccelerated = isFinished && sandbox->isAccelerated();
        trial.finding.detail = std::string(trial.wasAccelerated ? "an accelerated" : "an emulated") +
                               " sandbox ran a command in " + formatDuration(time);
    } catch (...) {
        auto message = describeCurrentException();
        if (const auto at = message.find(whereToLook); at != message.npos) message.replace(at, whereToLook.size(), ".");
        trial.finding = {"boot", Finding::Status::Failure, message};
    }
    if (!isFinished) throw Cancelled();
    const auto log = services.environment.cacheDirectory() / "doctor.log";
    if (project && project->saveLog(log) && trial.finding.status != Finding::Status::Ok)
        trial.finding.remedy = "See the log in " + log.string() + ".";
    return trial;
}

} // namespace airlock
