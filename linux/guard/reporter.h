// Tells airlock what was refused. guard_protocol.h gives the format.
#pragma once

#include "linux/guard/refusal.h"
#include "linux/guard/share_tree.h"

#include <chrono>
#include <map>
#include <set>

namespace airlock::guard {

class Reporter {
public:
    /// It never waits for the descriptor. With a negative one it reports nothing.
    Reporter(const ShareTree& tree, int descriptor);

    /// Rate-limited. A repeat within a few seconds is dropped.
    void refused(std::string_view action, const std::string& path, const std::string& reason);
    /// A git directory in which the guest may have left something for the host's git to go on with.
    void touchedRepository(const std::string& gitDirectory);
    /// A worktree that the guest has made outside this share.
    void madeWorktree(const std::string& guestPath);

    /// A database that the guest wants while the host has it open.
    void busyDatabase(const std::string& path);

    /// Sends the last report that was left out, with the number of the others, once there is room.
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
    /// When the allowance would be whole again.
    Clock::time_point restored;
    size_t leftOut = 0;
    std::array<std::string, 3> last;
};

} // namespace airlock::guard
