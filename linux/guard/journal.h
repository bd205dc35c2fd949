// Records which files the guest changes, and which of those the host also changes. engine/workspace/write_journal.h
// defines the format.
#pragma once

#include "engine/workspace/write_journal.h"
#include "linux/guard/echo_filter.h"
#include "linux/guard/share_tree.h"

#include <set>
#include <unordered_map>

namespace airlock::guard {

class Journal {
public:
    /// With a negative descriptor it does nothing.
    Journal(const ShareTree& tree, int descriptor);

    /// Before the server makes a call that causes these events.
    void noteCall(std::span<const ExpectedEvent> events);
    /// For a change that causes no inotify event for this path.
    void noteChange(const std::string& path);
    /// Before the guard changes a file itself, on the guest's behalf.
    void noteOwnChange(const std::string& path);
    /// Call this after the events of the guard's own changes have been passed to noteEvent().
    void endOwnChanges() { ownChanges.clear(); }
    bool hasOwnChanges() const { return !ownChanges.empty(); }

    /// Must be called for every event, in order.
    void noteEvent(const std::string& path, uint32_t mask, bool isEcho);
    void noteGap(bool isLasting) { write(journal::Record::Gap, isLasting ? 1 : 0, ""); }

private:
    using Clock = std::chrono::steady_clock;

    void noteRename(const Move& move);
    void write(journal::Record type, uint64_t number, const std::string& path);
    void giveUp();

    const ShareTree& tree;
    int descriptor;
    size_t bytesWritten = 0;
    /// For each path that the guest has changed, keyed by its hash: whether the guest made the latest change.
    std::unordered_map<size_t, bool> changed;
    std::set<std::string> ownChanges;
    /// The events of the last call that have not come yet. The EchoFilter waits for them only briefly.
    std::vector<ExpectedEvent> awaited;
    Clock::time_point lastCall;
    Clock::time_point lastDated;
    bool hasLastingGap = false;
};

} // namespace airlock::guard
