// The destinations that no rule covers, kept for a person to decide.
//
// While an approver is attached, a connection to one is held for its answer. Otherwise, and once time
// runs out, the entry stays in the inbox. Each change is published as an ApprovalEvent.
#pragma once

#include "engine/events/events.h"

#include <kj/async.h>
#include <kj/timer.h>

#include <list>
#include <memory>
#include <set>

namespace airlock {

class Approvals {
public:
    Approvals(kj::Timer& timer, EventSink& events, unsigned timeoutSeconds);
    ~Approvals() noexcept(false);

    void setTimeout(unsigned seconds) { timeoutSeconds = seconds; }
    /// Connections are held for as long as any of these lives. It must not outlive this object.
    kj::Own<void> attachApprover();
    bool holds() const { return approvers > 0 && timeoutSeconds > 0; }

    /// Records an attempt, and holds it if it can. Unless it is allowed this once, the policy decides, which may have
    /// changed meanwhile.
    kj::Promise<ApprovalOutcome> ask(ApprovalEvent attempt);

    /// Records an attempt that is over.
    void note(ApprovalEvent attempt);

    /// An Error if there is no such entry.
    const ApprovalEvent& find(uint64_t id) const;
    /// For the connections that wait. If none does, an allowance is kept for the next.
    void answerOnce(const std::string& host, uint16_t port, bool allow);
    /// Stops the countdown, or starts it afresh.
    void pause(uint64_t id, bool paused);
    /// Closes the entries that a new policy decides.
    void settle(const Policy& policy);

private:
    struct Entry;
    using Entries = std::list<std::shared_ptr<Entry>>;

    std::shared_ptr<Entry> entryFor(ApprovalEvent attempt);
    Entries::const_iterator position(uint64_t id) const;
    void startCountdown(Entry& entry);
    void release(Entry& entry, ApprovalEvent::State state);

    kj::Timer& timer;
    EventSink& events;
    unsigned timeoutSeconds;
    size_t approvers = 0;
    uint64_t lastId = 0;
    /// The oldest first.
    Entries entries;
    std::set<std::pair<std::string, uint16_t>> allowedNext;
};

} // namespace airlock
