// The inbox of destinations that no rule covers, for the user to allow or deny.
//
// While an approver is attached, a connection to such a destination waits for the answer. With no approver, or after
// the timeout, the connection is denied and its entry stays in the inbox. Each change is published as an ApprovalEvent.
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
    /// Connections wait for approval while any returned handle exists. A handle must not outlive this object.
    kj::Own<void> attachApprover();
    bool holds() const { return approvers > 0 && timeoutSeconds > 0; }

    /// Records an attempt and, if holds() is true, waits for the answer. Unless the outcome is Allowed, the caller must
    /// check the policy again, since it may have changed.
    kj::Promise<ApprovalOutcome> ask(ApprovalEvent attempt);

    /// Records an attempt whose connection has already ended.
    void note(ApprovalEvent attempt);

    /// Throws Error if there is no such entry.
    const ApprovalEvent& find(uint64_t id) const;
    /// Answers the waiting connections. If none is waiting, an "allow" applies to the next connection.
    void answerOnce(const std::string& host, uint16_t port, bool allow);
    /// Stops the countdown, or restarts it.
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
