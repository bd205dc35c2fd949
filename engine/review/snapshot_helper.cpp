#include "engine/review/snapshot_helper.h"

#include "engine/base/child_process.h"
#include "engine/base/directory.h"
#include "engine/base/paths.h"
#include "engine/base/system.h"
#include "engine/base/text.h"
#include "engine/config/settings.h"
#include "engine/host/environment.h"
#include "engine/host/git.h"
#include "engine/host/installation.h"
#include "engine/review/json_fields.h"
#include "engine/vm/machine.h"
#include "engine/workspace/git_config.h"

#include "engine/review/git_rules.h"
#include <poll.h>
#include <ranges>
#include <sys/socket.h>

namespace airlock {
namespace {

using SnapshotAction = SnapshotRequest::Action;

constexpr size_t maxAlternates = 10;
constexpr size_t maxReplyBytes = 1 << 30;
constexpr int stopCheckMilliseconds = 100;

TaskPlaces placesOf(const SandboxLayout& layout, const std::filesystem::path& home) {
    TaskPlaces places{.directory = layout.task.empty() ? "" : layout.workTree.parent_path()};
    const auto top = findWorkTree(layout.project);
    // A repository of dotfiles is not the repository of every project in the home directory.
    if (!top || (*top != layout.project && isWithin(realPath(home), *top))) return places;
    const auto own = gitPointerIn(*top / ".git", "gitdir: ").value_or(realPath(*top / ".git"));
    places.gitDirectory = expandPath(own.native(), "", "/");
    places.commonDirectory = expandPath(gitPointerIn(own / "commondir", "").value_or(own).native(), "", "/");
    if (*top != layout.project) places.prefix = layout.project.lexically_relative(*top);
    std::error_code missing;
    return is_directory(places.commonDirectory / "objects", missing) && exists(places.gitDirectory / "HEAD", missing)
               ? places
               : TaskPlaces{places.directory};
}

/// The other repositories' objects that this one borrows, as after `git clone --reference`.
std::vector<std::filesystem::path> alternatesOf(const std::filesystem::path& commonDirectory) {
    std::vector<std::filesystem::path> found;
    const auto text = commonDirectory.empty() ? "" : readRuleFile(commonDirectory, "objects/info/alternates");
    for (const auto line : std::views::split(text, '\n') | std::views::take(maxAlternates)) {
        const auto path = expandPath(std::string_view(line), "~", commonDirectory / "objects");
        if (!line.empty() && path.filename() == "objects") found.push_back(path);
    }
    return found;
}

FileAccess accessFor(const SnapshotRequest& request) {
    const auto& task = request.task;
    if (request.action == SnapshotAction::CopyProject)
        return {{request.project, task.gitDirectory, task.commonDirectory}, {request.workTree, task.directory / "git"}};
    if (request.action == SnapshotAction::Apply) {
        FileAccess access{alternatesOf(task.commonDirectory), {task.directory / "git"}};
        access.readable.push_back(request.workTree);
        (request.isDryRun ? access.readable : access.writable).push_back(task.commonDirectory);
        return access;
    }
    const std::vector files{request.workTree, request.repository, CheckpointStore(request.store).read().repository};
    if (request.action != SnapshotAction::Undo || request.isDryRun) return {files, {request.store}};
    return {{}, {files[0], files[2], request.store}};
}

/// Runs the helper with `input`, and returns its exit code and all of its output.
CommandResult exchange(const std::vector<std::string>& arguments, std::string_view input, const std::stop_token& stop) {
    auto [ours, theirs] = os::makeSocketPair();
    ChildProcess child(
        {.arguments = arguments, .descriptors = {{0, theirs.get()}, {1, theirs.get()}, {2, theirs.get()}}});
    theirs = nullptr;
    std::string output;
    std::vector<char> buffer(1 << 16);
    while (output.size() <= maxReplyBytes) {
        if (stop.stop_requested()) throw Cancelled();
        pollfd watched{ours, static_cast<short>(input.empty() ? POLLIN : POLLIN | POLLOUT)};
        if (poll(&watched, 1, stopCheckMilliseconds) <= 0) continue;
        if (watched.revents == POLLOUT) {
            const ssize_t sent = send(ours, input.data(), input.size(), MSG_NOSIGNAL | MSG_DONTWAIT);
            input.remove_prefix(sent >= 0 ? sent : errno == EAGAIN ? 0 : input.size());
            if (input.empty()) shutdown(ours, SHUT_WR);
            continue;
        }
        const ssize_t count = os::retry([&] { return recv(ours, buffer.data(), buffer.size(), 0); });
        if (count <= 0) return {child.wait(), std::move(output)};
        output.append(buffer.data(), count);
    }
    throw Error("airlock-snapshot's reply is too long. Name a path, to see less at once.");
}

} // namespace

SnapshotRequest requestFor(const SandboxLayout& layout, const ReviewHost& host) {
    const auto home = host.environment.home();
    const auto settings = loadSettings(home).checkpoints;
    SnapshotRequest request{.project = layout.project,
                            .workTree = layout.workTree,
                            .store = layout.data(home).checkpoints(),
                            .maxCheckpoints = settings.count,
                            .maxStoreBytes = settings.maxSize,
                            .maxFileBytes = settings.maxFileSize,
                            .keepsFirst = !layout.task.empty(),
                            .task = placesOf(layout, home)};
    request.excludes = excludesOf(layout, request.task, host.environment);
    if (!layout.task.empty()) request.conversions = conversionRulesOf(layout, request.task, host.environment);
    for (const auto& own : {realPath(home / ".airlock"), realPath(host.environment.cacheDirectory())}) {
        if (isWithin(own, layout.project)) request.skipped.push_back(own.lexically_relative(layout.project));
    }
    return request;
}

SnapshotReply runSnapshotHelper(SnapshotRequest request, const ReviewHost& host, const std::stop_token& stop) {
    const bool isOfTask = request.action >= SnapshotAction::CopyProject;
    if (std::error_code missing; !is_directory(request.workTree, missing))
        throw Error(request.workTree.string() + " does not exist.");
    if (!isOfTask) makeDirectories(request.store.parent_path(), 0700);
    makeDirectories(isOfTask ? request.task.directory / "git" : request.store, 0700);
    const auto command = host.backend.confine({host.installation.helper("airlock-snapshot")}, accessFor(request));
    for (;; request.avoidsGitData = true) {
        const auto [code, output] = exchange(command, jsonLine(toJson(request).toObject()), stop);
        if (code == 0) {
            SnapshotReply reply;
            fromJson(jsonObjectIn(output.substr(output.rfind('\n') + 1)), reply);
            const bool isDiskFull = reply.error.contains(std::generic_category().message(ENOSPC));
            if (!reply.error.empty())
                throw Error(printable(reply.error) +
                            (isDiskFull ? ". Free some space on that disk, and try again." : ""));
            return reply;
        }
        const bool hasCrashed = std::ranges::contains(std::array{SIGALRM, SIGSEGV, SIGABRT, SIGBUS}, code - 128);
        if (hasCrashed && !isOfTask && !request.avoidsGitData) continue;
        throw Error(
            hasCrashed
                ? "the git data in " +
                      (request.action == SnapshotAction::CopyProject ? request.project : request.workTree).string() +
                      " is damaged, or takes too long to read. Check it with `git fsck`."
                : "airlock-snapshot exited with code " + std::to_string(code) + ". " +
                      printable(trimmed(output.substr(0, 500))));
    }
}

} // namespace airlock
