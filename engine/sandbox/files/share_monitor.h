// Tells the user what the guest has tried in the shared files, and at the end what it has left there.
#pragma once

#include "engine/events/events.h"
#include "engine/sandbox/files/change_watch.h"
#include "engine/sandbox/files/git_review.h"
#include "engine/sandbox/plan/plan.h"

namespace airlock {

class ShareMonitor {
public:
    /// The arguments must outlive it. It reports to `lastWords` when it goes, which must be after the machine has.
    ShareMonitor(const SandboxPlan& plan, const Environment& environment, EventSink& lastWords);
    ~ShareMonitor();
    ShareMonitor(const ShareMonitor&) = delete;
    ShareMonitor& operator=(const ShareMonitor&) = delete;

    /// Call it before the guest gets its shares.
    kj::Promise<void> follow(Machine& machine, EventSink& events, std::function<void(const RefusalEvent&)> record);

    /// Says what is weaker on a custom kernel.
    static void noteUnpatchedKernel(EventSink& events);

    /// Warns of what the guest has left. A hostile one can go on after this, so the destructor looks once more.
    void review(EventSink& events);

private:
    void noteWorktree(const std::string& path, EventSink& events);
    void noteDatabase(const std::string& path, EventSink& events);

    const SandboxPlan& plan;
    EventSink& lastWords;
    const ChangeWatch unguarded;
    std::optional<GitReview> git;
    std::set<std::string> warned;
    std::set<std::string> databases;
    bool hasGuestRun = false;
    unsigned worktreeNotices = 0;
};

} // namespace airlock
