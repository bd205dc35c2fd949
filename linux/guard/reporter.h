// Reports refusals to airlock. guard_protocol.h defines the format.
#pragma once

#include "linux/guard/refusal.h"
#include "linux/guard/share_tree.h"

#include <chrono>
#include <map>
#include <set>

namespace airlock::guard {

class Reporter {
public:
    /// Writes to `descriptor` never block. If it is negative, nothing is reported.
    Reporter(const ShareTree& tree, int descriptor);

    /// Rate-limited. A repeat within a few seconds is dropped.
    void refused(std::string_view action, const std::string& path, const std::string& reason);
    /// A git directory in which the guest may have left an unfinished operation that the host's git could continue.
    void touchedRepository(const std::string& gitDirectory);
    /// A worktree that the guest has made outside this share.
    void madeWorktree(const std::string& guestPath);

    /// A database that the guest tries to lock while the host has it open.
    void busyDatabase(const std::string& path);

    /// Once the rate limit allows, sends the last suppressed report and the number of other suppressed ones.
    void catchUp();
    bool isBehind() const { return leftOut > 0; }

private:
    using Clock = std::chrono::steady_clock;

    bool send(std::string_view action, const std::string& hostPath, const std::string& reason, size_t others) const;

    const ShareTree& tree;
    int descriptor;
    std::map<std::string, Clock::time_point> recent;
    std::set<std::string> repositories;
    std::string lastDatabase;
    /// When the rate limit's token bucket will be full again.
    Clock::time_point restored;
    size_t leftOut = 0;
    std::array<std::string, 3> last;
};

} // namespace airlock::guard
