#include "engine/sandbox/files/share_monitor.h"

#include "engine/base/error.h"
#include "engine/base/paths.h"
#include "engine/base/text.h"

#include <algorithm>

namespace airlock {
namespace {

constexpr unsigned maxWorktreeNotices = 20;
constexpr size_t maxDatabaseNotices = 20;

} // namespace

ShareMonitor::ShareMonitor(const SandboxPlan& plan, const Environment& environment, EventSink& finalEvents)
    : plan(plan), finalEvents(finalEvents), unguarded(plan.unguardedPaths()) {
    std::vector<std::filesystem::path> sources;
    for (const auto& shared : plan.shares) sources.push_back(shared.share.source);
    if (plan.config.protect.enabled) git.emplace(plan.shares.front().share, std::move(sources), environment);
}

ShareMonitor::~ShareMonitor() {
    if (hasGuestRun) review(finalEvents);
}

void ShareMonitor::review(EventSink& events) {
    const auto warn = [&](const std::string& text) {
        if (!warned.insert(text).second) return;
        writeLog(LogLevel::Warn, text);
        events.publish(NoticeEvent{NoticeEvent::Level::Warning, text});
    };
    try {
        if (git) std::ranges::for_each(git->warnings(), warn);
        if (const auto changed = unguarded.changed(); !changed.empty()) {
            warn("These protected files changed while the sandbox ran. Unless you changed them, read them before "
                 "you run git or airlock here: " +
                 join(changed));
        }
    } catch (...) {
        warn("airlock could not check the protected files: " + describeCurrentException());
    }
}

kj::Promise<void> ShareMonitor::follow(Machine& machine, EventSink& events,
                                       std::function<void(const RefusalEvent&)> record) {
    if (git) git->awaitBaseline();
    hasGuestRun = true;
    for (;;) {
        const auto report = co_await machine.nextFileReport();
        if (report.kind == FileReport::Kind::Refusal)
            record({std::chrono::system_clock::now(), report.action, report.path, report.reason, report.omitted});
        if (report.kind == FileReport::Kind::TouchedRepository && git) git->addRepository(report.path);
        if (report.kind == FileReport::Kind::OutsideWorktree) noteWorktree(report.path, events);
        if (report.kind == FileReport::Kind::BusyDatabase) noteDatabase(report.path, events);
    }
}

void ShareMonitor::noteUnpatchedKernel(EventSink& events) {
    events.publish(NoticeEvent{
        NoticeEvent::Level::Warning,
        "The guest's kernel lacks airlock's patches, so shared files are less safe. A write in the sandbox can be lost "
        "within a second of yours to the same file, locks do not reach the host, your edits raise no file events, and "
        "a cache is unmounted if you replace its directory. Remove vm.kernel, or build it with the patches in "
        "kernel/patches."});
}

void ShareMonitor::noteDatabase(const std::string& path, EventSink& events) {
    if (databases.size() == maxDatabaseNotices || !databases.insert(path).second) return;
    const auto text = "The SQLite database " + printable(path) +
                      " is open outside the sandbox, which has to wait for it. In WAL mode, only one side "
                      "can use a database at a time. Close it, or run `PRAGMA journal_mode=DELETE` on it.";
    writeLog(LogLevel::Warn, text);
    events.publish(NoticeEvent{NoticeEvent::Level::Warning, text});
}

void ShareMonitor::noteWorktree(const std::string& path, EventSink& events) {
    const auto holdsIt = [&](const SharedPath& shared) { return isWithin(path, shared.target); };
    if (std::ranges::any_of(plan.shares, holdsIt) || ++worktreeNotices > maxWorktreeNotices) return;
    events.publish(
        NoticeEvent{NoticeEvent::Level::Warning,
                    "The git worktree " + printable(path) +
                        " is outside the project, so its files exist only on the sandbox's disk. Its commits do "
                        "reach the host. To see the files there too, put the worktree inside the project."});
}

} // namespace airlock
