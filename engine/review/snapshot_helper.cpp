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

#include <fnmatch.h>
#include <poll.h>
#include <ranges>
#include <sys/socket.h>

namespace airlock {
namespace {

using SnapshotAction = SnapshotRequest::Action;

constexpr size_t maxExcludesBytes = 1 << 20;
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

std::string rulesIn(const std::filesystem::path& directory, const char* file) {
    try {
        return Directory(directory).read(file, maxExcludesBytes).value_or("") + "\n";
    } catch (const Error&) {
        return "";
    }
}

/// Rewrites the ignore rules of a parent directory to be relative to the project, which is at `prefix` below it.
std::string rulesBelow(const std::string& text, const std::filesystem::path& prefix) {
    std::string rules;
    for (const auto range : std::views::split(text, '\n')) {
        auto rule = trimmed(std::string_view(range));
        const std::string sign = rule.starts_with('!') ? "!" : "";
        rule.erase(0, sign.size());
        if (rule.size() < 2 || rule == "*/" || rule.starts_with('#')) continue;
        const bool isAnchored = rule.find('/') < rule.size() - 1;
        if (isAnchored && !rule.starts_with('/')) rule.insert(0, "/");
        for (auto name = prefix.begin(); isAnchored && name != prefix.end() && !rule.starts_with("/**/"); ++name) {
            const size_t end = rule.find('/', 1);
            rule = end != rule.npos && fnmatch(rule.substr(1, end - 1).c_str(), name->c_str(), 0) == 0
                       ? rule.substr(end)
                       : "";
        }
        if (rule.size() > 1) rules += sign + rule + "\n";
    }
    return rules;
}

/// The file that `core.excludesFile` names, or git's default. Git runs in the work tree, so that the repository's own
/// config and any `includeIf` for it count.
std::filesystem::path excludesFileOf(const SandboxLayout& layout, const TaskPlaces& places,
                                     const Environment& environment) {
    const auto home = environment.home();
    const auto top = places.gitDirectory.empty() ? home : findWorkTree(layout.project).value_or(home);
    const auto settings = readGitSettings(R"(^core\.excludesfile$)", top, environment);
    for (const auto& setting : std::views::reverse(settings)) {
        const auto typed = withoutOptionalPrefix(setting.value);
        auto file = expandPath(typed, home, top);
        if (std::error_code missing; typed == setting.value || exists(file, missing)) return file;
    }
    const std::filesystem::path configHome = environment.get("XDG_CONFIG_HOME").value_or("");
    return (configHome.is_absolute() ? configHome : home / ".config") / "git/ignore";
}

bool hasAutoCrlf(const SandboxLayout& layout, const Environment& environment) {
    const auto settings = readGitSettings(R"(^core\.autocrlf$)", layout.project, environment);
    constexpr std::array<std::string_view, 5> on{"input", "true", "yes", "on", "1"};
    return !settings.empty() && std::ranges::contains(on, lowerCase(settings.back().value));
}

/// The ignore rules from outside the project, in git's order: lowest precedence first.
std::string excludesOf(const SandboxLayout& layout, const TaskPlaces& places, const Environment& environment) {
    const auto global = realPath(excludesFileOf(layout, places, environment));
    auto rules = (places.gitDirectory.empty() ? "node_modules/\n.venv/\n" : "") +
                 rulesIn(global.parent_path(), global.filename().c_str());
    if (places.gitDirectory.empty()) return rules;
    if (places.prefix.empty()) return rules + rulesIn(places.commonDirectory, "info/exclude");
    std::string inherited;
    auto directory = layout.project;
    for (auto depth = std::ranges::count(places.prefix, '/'); depth >= 0; --depth) {
        directory = directory.parent_path();
        inherited.insert(0, rulesBelow(rulesIn(directory, ".gitignore"), layout.project.lexically_relative(directory)));
    }
    return rules + rulesBelow(rulesIn(places.commonDirectory, "info/exclude"), places.prefix) + inherited;
}

/// The other repositories' objects that this one borrows, as after `git clone --reference`.
std::vector<std::filesystem::path> alternatesOf(const std::filesystem::path& commonDirectory) {
    std::vector<std::filesystem::path> found;
    const auto text = commonDirectory.empty() ? "" : rulesIn(commonDirectory, "objects/info/alternates");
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
    request.hasAutoCrlf = !layout.task.empty() && hasAutoCrlf(layout, host.environment);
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
