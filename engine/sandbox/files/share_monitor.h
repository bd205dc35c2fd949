// Reports the guest's refused operations on shared files and, at the end, anything dangerous that it has left there.
#pragma once

#include "engine/events/events.h"
#include "engine/sandbox/files/change_watch.h"
#include "engine/sandbox/files/git_review.h"
#include "engine/sandbox/plan/plan.h"

namespace airlock {

class ShareMonitor {
public:
    /// The arguments must outlive this object. The destructor reports to `finalEvents`, and must run after the machine
    /// is destroyed.
    ShareMonitor(const SandboxPlan& plan, const Environment& environment, EventSink& finalEvents);
    ~ShareMonitor();
    ShareMonitor(const ShareMonitor&) = delete;
    ShareMonitor& operator=(const ShareMonitor&) = delete;

    /// Call it before the guest gets its shares.
    kj::Promise<void> follow(Machine& machine, EventSink& events, std::function<void(const RefusalEvent&)> record);

    /// Says what is weaker on a custom kernel.
    static void noteUnpatchedKernel(EventSink& events);

    /// Warns about what the guest has left. A hostile guest can keep writing after this, so the destructor checks
    /// again.
    void review(EventSink& events);

private:
    void noteWorktree(const std::string& path, EventSink& events);
    void noteDatabase(const std::string& path, EventSink& events);

    const SandboxPlan& plan;
    EventSink& finalEvents;
    const ChangeWatch unguarded;
    std::optional<GitReview> git;
    std::set<std::string> warned;
    std::set<std::string> databases;
    bool hasGuestRun = false;
    unsigned worktreeNotices = 0;
};

} // namespace airlock
