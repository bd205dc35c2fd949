#include "engine/sandbox/task/task_work.h"

#include "engine/base/error.h"
#include "engine/base/paths.h"
#include "engine/base/text.h"
#include "engine/config/loader.h"
#include "engine/review/change_text.h"
#include "engine/sandbox/plan/guest_git.h"
#include "engine/sandbox/plan/protection.h"
#include "engine/state/task_directory.h"
#include "engine/workspace/host_run_files.h"
#include "engine/workspace/path_pattern.h"

namespace airlock {
namespace {

constexpr size_t maxNamedInApply = 20;

/// The guard has kept the task from writing these, but its commits can contain anything.
std::vector<std::string> protectedPathsOf(const std::filesystem::path& project, const Environment& environment) {
    std::vector<std::string> patterns{"**/airlock.toml", "**/airlock.json", "**/airlock.y*ml", "**/airlock.local.*",
                                      "**/.airlock"};
    for (const auto files : {hookManagerFiles(), runOnOpenFiles()})
        patterns.insert(patterns.end(), files.begin(), files.end());
    try {
        const auto home = environment.home();
        const auto protection = Protection::of(loadConfig({.project = project, .home = home}), project, home,
                                               environment.cacheDirectory(), environment);
        for (const auto& path : protection.guarded) {
            if (path != project && isWithin(path, project))
                patterns.push_back(PathPattern::escape(path.lexically_relative(project).native()));
        }
        const auto prefix = PathPattern::escape(project.native()) + "/";
        for (const auto* rules : {&protection.rules.hostRun, &protection.rules.masks}) {
            for (const auto& pattern : *rules) {
                if (pattern.starts_with(prefix)) patterns.push_back(pattern.substr(prefix.size()));
            }
        }
    } catch (const Error&) { // NOLINT(bugprone-empty-catch): a broken config must not keep work from coming back
    }
    return patterns;
}

SnapshotRequest applyRequestFor(const SandboxLayout& layout, const ReviewHost& host) {
    auto request = requestFor(layout, host);
    request.action = SnapshotRequest::Action::Apply;
    request.name = layout.task;
    return request;
}

} // namespace

ApplyOutcome applyTask(const SandboxLayout& layout, const std::string& branch, const ReviewHost& host,
                       const std::stop_token& stop) {
    if (!TaskDirectory(layout).isComplete()) return {};
    if (!is_directory(layout.project))
        throw Error(layout.project.string() + " is gone. Put the project back there. The task's files are in " +
                    layout.workTree.string() + ".");
    auto request = applyRequestFor(layout, host);
    request.branch = branch;
    request.protectedPaths = protectedPathsOf(layout.project, host.environment);
    auto identity = hostIdentityFor(layout.project, host.environment);
    request.userName = identity.contains("author.name") ? identity["author.name"] : identity["user.name"];
    request.userEmail = identity.contains("author.email") ? identity["author.email"] : identity["user.email"];
    return runSnapshotHelper(std::move(request), host, stop).apply;
}

std::string describeApply(const ApplyOutcome& outcome, const std::string& task, const std::string& branch) {
    const auto leftOut = listOf("These stay behind in the task:", outcome.leftOut, maxNamedInApply);
    if (outcome.branches.empty()) return trimmed("The task " + task + " has no new work to apply.\n" + leftOut);
    auto text = "The branch " + printable(branch) + " has the task's work: " + counted(outcome.files.size(), "file") +
                " changed, " + counted(outcome.commits, "new commit") + ".\n";
    if (outcome.branches.size() > 1)
        text +=
            "Its other branches are " + printable(join({outcome.branches.begin() + 1, outcome.branches.end()})) + ".\n";
    return text + flaggedIn(outcome.files, maxNamedInApply) + leftOut + "Merge it with `git merge " +
           printable(branch) + "`.";
}

std::string unappliedWorkOf(const SandboxLayout& layout, const ReviewHost& host, const std::stop_token& stop) {
    if (!TaskDirectory(layout).isComplete()) return "";
    try {
        auto request = applyRequestFor(layout, host);
        request.isDryRun = true;
        const auto outcome = runSnapshotHelper(std::move(request), host, stop).apply;
        return trimmed(
            (outcome.hasNewWork ? "The task " + layout.task + " has work that has not been applied.\n" : "") +
            listOf("No branch has these:", outcome.leftOut, maxNamedInApply));
    } catch (const Cancelled&) {
        throw;
    } catch (const Error& error) {
        return "The task " + layout.task + " may have work that has not been applied: " + error.what();
    }
}

} // namespace airlock
