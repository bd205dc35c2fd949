#include "engine/sandbox/task/task_setup.h"

#include "engine/base/directory.h"
#include "engine/base/text.h"
#include "engine/base/tree_copy.h"
#include "engine/control/control_client.h"
#include "engine/host/environment.h"
#include "engine/review/change_text.h"
#include "engine/review/snapshot_helper.h"
#include "engine/sandbox/plan/disk.h"
#include "engine/sandbox/plan/outer_repository.h"
#include "engine/state/task_directory.h"
#include "engine/trust/host_permissions.h"
#include "engine/workspace/path_pattern.h"

#include "engine/base/error.h"
#include "engine/host/git.h"
#include "engine/sandbox/plan/host_ports.h"
#include <algorithm>
#include <fcntl.h>
#include <sys/file.h>
#include <thread>
#include <unistd.h>

namespace airlock {
namespace {

constexpr int maxCopyAttempts = 3;
constexpr size_t maxNamedUncopied = 10;
/// How long to wait for a project's sandbox that is booting or stopping.
constexpr std::chrono::seconds diskPatience{120};
constexpr std::chrono::milliseconds diskCheckInterval{200};
/// Below the range of ephemeral ports.
constexpr unsigned firstTaskPort = 20000;
constexpr unsigned taskPortCount = 10000;

void copyFiles(const SandboxLayout& layout, const Config& config, const StartOptions& options, Services services) {
    if (auto shared = config; unsharedRepositoryOf(config, options.sources)) {
        mountOuterRepository(shared, options.sources, services);
        if (shared.mounts.size() == config.mounts.size())
            throw Error("a task gets a copy of the project's repository, which is outside the project. Agree to that "
                        "with `airlock trust grant`.");
    }
    services.events.publish(StepEvent{"Copying the project"});
    const TaskDirectory folder(layout);
    folder.discardPartialCopy();
    const ReviewHost host{services.environment, services.installation, services.backend};
    auto request = requestFor(layout, host);
    request.action = SnapshotRequest::Action::CopyProject;
    // The guest gets no repository that the project's own sandbox could not have.
    const auto& places = request.task;
    request.copiesRepository =
        places.prefix.empty() && !places.gitDirectory.empty() &&
        ((isWithin(places.gitDirectory, layout.project) && isWithin(places.commonDirectory, layout.project)) ||
         outerRepositoryOf(layout.project) == places.commonDirectory);
    for (const auto& path : config.taskIncludes)
        request.included.push_back(path.contains('*') ? path : PathPattern::escape(path));
    for (const auto& mask : config.masks) { // a masked file that git does not track must not get into a branch
        for (const auto& path : mask.paths) request.excludes += "/" + path + "\n";
    }
    const auto leftOut = runSnapshotHelper(std::move(request), host, options.stop).changes.leftOut;
    folder.markComplete();
    if (!leftOut.empty())
        services.events.publish(NoticeEvent{NoticeEvent::Level::Warning,
                                            trimmed(listOf("The task lacks these files:", leftOut, maxNamedUncopied))});
}

void copyAgentState(const std::filesystem::path& source, const std::filesystem::path& target) {
    std::error_code missing;
    if (exists(target) || !is_directory(symlink_status(source, missing))) return;
    makeDirectories(target.parent_path());
    const auto draft = target.string() + ".new";
    for (int attempt = 1;; ++attempt) { // an agent that is running may be writing a database and its log
        Directory(target.parent_path()).remove(std::filesystem::path(draft).filename());
        makeDirectories(draft, 0700);
        const auto result = copyTree(source, draft, [](const std::string&, bool) { return CopyChoice::Copy; });
        if (!result.hasSourceChanged || attempt == maxCopyAttempts) break;
    }
    std::filesystem::rename(draft, target);
}

/// False if the project's sandbox did not keep its disk frozen throughout.
bool copyFrozen(ControlConnection connection, const std::function<void()>& copy) {
    auto io = kj::setupAsyncIo();
    ControlClient sandbox(std::move(connection), io);
    const auto attempt = [&](bool isOn) {
        const auto refuse = [](kj::Exception&& exception) {
            if (exception.getType() != kj::Exception::Type::UNIMPLEMENTED) return false;
            throw Error("the project's sandbox was started by an older airlock, which cannot share its disk with a "
                        "task. Stop it first.");
        };
        return sandbox.freezeDisk(isOn)
            .catch_(kj::cp(refuse))
            .exclusiveJoin(
                io.provider->getTimer().afterDelay(diskPatience.count() * kj::SECONDS).then([] { return false; }))
            .wait(io.waitScope);
    };
    if (!attempt(true)) return false;
    copy();
    return attempt(false);
}

} // namespace

void copyProjectForTask(const SandboxLayout& layout, Config& config, const StartOptions& options, Services services) {
    if (!TaskDirectory(layout).isComplete()) copyFiles(layout, config, options, services);
    const auto home = services.environment.home();
    for (auto& mount : config.mounts) { // those of agents' packs
        if (!mount.isForAgent) continue;
        const std::filesystem::path shared = mount.source;
        mount.source = layout.data(home).path() / shared.lexically_relative(ProjectData(home, layout.project).path());
        copyAgentState(shared, mount.source);
    }
    if (!config.agent) return;
    for (const auto& directory : config.agent->state) {
        copyAgentState(ProjectData(home, layout.project).agentState(config.agent->name, directory),
                       layout.data(home).agentState(config.agent->name, directory));
    }
}

std::optional<RunRecord> copyDiskForTask(const SandboxLayout& layout, const std::string& imageId, uint64_t size,
                                         const std::stop_token& stop, Services services) {
    const StateDirectory source(layout.project);
    const auto deadline = std::chrono::steady_clock::now() + diskPatience;
    for (; !exists(layout.state.disk()); std::this_thread::sleep_for(diskCheckInterval)) {
        if (stop.stop_requested()) throw Cancelled();
        auto record = source.readRecord();
        if (!record || record->imageId != imageId || !canKeepDisk(source, record, size)) return std::nullopt;
        services.events.publish(StepEvent{"Copying the project's disk"});
        const auto draft = layout.state.disk().string() + ".copy";
        KJ_DEFER(unlink(draft.c_str()));
        const auto disk = openFile(source.disk(), O_RDONLY | O_NOFOLLOW);
        const auto copy = [&] { copyFileAtomically(disk, draft); };
        // A VM holds this lock for as long as it can write.
        if (flock(disk, LOCK_SH | LOCK_NB) == 0) {
            copy();
        } else if (auto connection = connectToProject(layout.project, services.environment.home());
                   !connection || !copyFrozen(std::move(*connection), copy)) {
            if (std::chrono::steady_clock::now() < deadline) continue;
            throw Error("the project's sandbox has not frozen its disk for the task's copy. Stop that sandbox, and "
                        "start the task again.");
        }
        if (const auto authority = Directory(source.sandbox()).openFile(source.authority().filename());
            authority.get() >= 0)
            copyFileAtomically(authority, layout.state.authority());
        layout.state.writeRecord(*record);
        std::filesystem::rename(draft, layout.state.disk());
        return record;
    }
    return std::nullopt;
}

void movePortsOfTask(const SandboxLayout& layout, NetworkConfig& network, bool isListening, EventSink& events) {
    if (layout.task.empty() || network.toGuest.empty()) return;
    const TaskDirectory folder(layout);
    auto moved = folder.ports();
    const auto before = moved;
    for (auto& forward : network.toGuest) {
        const auto isOthers = [&](unsigned port) {
            return std::ranges::contains(network.toGuest, port, &PortForward::hostPort) ||
                   std::ranges::any_of(moved, [&](const auto& item) { return item.second == port; });
        };
        auto& port = moved[forward.hostPort];
        const bool isKept = port != 0 && (isListening || isPortFree(port));
        auto next = std::hash<std::string>()(layout.workTree.string() + std::to_string(forward.hostPort));
        for (unsigned tries = 0; !isKept && tries < taskPortCount; ++tries) {
            const auto candidate = firstTaskPort + next++ % taskPortCount;
            if (isOthers(candidate) || !isPortFree(candidate)) continue;
            port = candidate;
            break;
        }
        if (!isKept || !isListening)
            events.publish(NoticeEvent{.text = "The task's port " + std::to_string(forward.guestPort) +
                                               " is at 127.0.0.1:" + std::to_string(port) + "."});
        forward.hostPort = port;
    }
    if (moved != before) folder.setPorts(moved);
}

} // namespace airlock
