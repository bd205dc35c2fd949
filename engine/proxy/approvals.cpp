#include "engine/proxy/approvals.h"

#include "engine/base/error.h"
#include "engine/proxy/base/limits.h"
#include "schema/wakeup.h"

#include <algorithm>

namespace airlock {

using State = ApprovalEvent::State;

struct Approvals::Entry {
    ApprovalEvent event;
    size_t waiters = 0;
    ApprovalOutcome outcome = ApprovalOutcome::NotAsked;
    Wakeup released;
    kj::Promise<void> countdown = nullptr;

    bool isFor(const std::string& host, uint16_t port) const { return event.host == host && event.port == port; }
};

Approvals::Approvals(kj::Timer& timer, EventSink& events, unsigned timeoutSeconds)
    : timer(timer), events(events), timeoutSeconds(timeoutSeconds) {}

Approvals::~Approvals() noexcept(false) = default;

kj::Own<void> Approvals::attachApprover() {
    ++approvers;
    return kj::heap(kj::defer([this] {
        if (--approvers > 0) return;
        for (auto& entry : entries) {
            if (entry->event.state == State::Waiting) release(*entry, State::Blocked);
        }
    }));
}

/// Null if the inbox is full and every entry has a connection waiting.
std::shared_ptr<Approvals::Entry> Approvals::entryFor(ApprovalEvent attempt) {
    attempt.method.resize(std::min(attempt.method.size(), limits::approvalMethodBytes));
    attempt.target.resize(std::min(attempt.target.size(), limits::approvalTargetBytes));
    const auto known =
        std::ranges::find_if(entries, [&](auto& entry) { return entry->isFor(attempt.host, attempt.port); });
    if (known != entries.end()) {
        // A waiting entry does not change, because the user may be reading it. Any other entry shows the new attempt.
        auto& event = (*known)->event;
        if (event.state != State::Waiting && !attempt.method.empty()) {
            attempt.id = event.id;
            attempt.count = event.count;
            event = std::move(attempt);
        }
        return *known;
    }
    if (entries.size() >= limits::approvals) {
        const auto idle = std::ranges::find(entries, State::Blocked, [](auto& entry) { return entry->event.state; });
        if (idle == entries.end()) return nullptr;
        release(**idle, State::Dropped);
        entries.erase(idle);
    }
    attempt.id = ++lastId;
    auto& entry = entries.emplace_back(std::make_shared<Entry>());
    entry->event = std::move(attempt);
    return entry;
}

void Approvals::note(ApprovalEvent attempt) {
    if (const auto entry = entryFor(std::move(attempt))) {
        ++entry->event.count;
        events.publish(entry->event);
    }
}

kj::Promise<ApprovalOutcome> Approvals::ask(ApprovalEvent attempt) {
    if (allowedNext.erase({attempt.host, attempt.port}) > 0) co_return ApprovalOutcome::Allowed;
    const auto entry = entryFor(std::move(attempt));
    if (!entry) co_return ApprovalOutcome::NotAsked;
    ++entry->event.count;
    if (holds() && entry->event.state != State::Waiting) {
        entry->event.state = State::Waiting;
        entry->outcome = ApprovalOutcome::NotAsked;
        startCountdown(*entry);
    }
    events.publish(entry->event);
    if (entry->event.state != State::Waiting) co_return ApprovalOutcome::NotAsked;

    ++entry->waiters;
    KJ_DEFER(if (--entry->waiters == 0 && entry->event.state == State::Waiting) release(*entry, State::Blocked));
    co_await entry->released.wait();
    co_return entry->outcome;
}

void Approvals::startCountdown(Entry& entry) {
    entry.event.deadline = std::chrono::system_clock::now() + std::chrono::seconds(timeoutSeconds);
    entry.countdown = timer.afterDelay(timeoutSeconds * kj::SECONDS)
                          .then([this, &entry] {
                              if (entry.event.state != State::Waiting || entry.event.paused) return;
                              entry.outcome = ApprovalOutcome::TimedOut;
                              release(entry, State::Blocked);
                          })
                          .eagerlyEvaluate(nullptr);
}

void Approvals::release(Entry& entry, State state) {
    entry.event.state = state;
    entry.event.paused = false;
    entry.released.notify();
    events.publish(entry.event);
}

Approvals::Entries::const_iterator Approvals::position(uint64_t id) const {
    return std::ranges::find(entries, id, [](auto& entry) { return entry->event.id; });
}

const ApprovalEvent& Approvals::find(uint64_t id) const {
    if (const auto found = position(id); found != entries.end()) return (*found)->event;
    throw Error("there is no open approval " + std::to_string(id) + ". See `airlock approvals`.");
}

void Approvals::answerOnce(const std::string& host, uint16_t port, bool allow) {
    const auto found = std::ranges::find_if(entries, [&](auto& entry) { return entry->isFor(host, port); });
    allowedNext.erase({host, port});
    if (allow && (found == entries.end() || (*found)->event.state != State::Waiting)) allowedNext.emplace(host, port);
    if (found == entries.end()) return;
    (*found)->outcome = allow ? ApprovalOutcome::Allowed : ApprovalOutcome::Denied;
    release(**found, allow ? State::Allowed : State::Denied);
    entries.erase(found);
}

void Approvals::pause(uint64_t id, bool paused) {
    const auto found = position(id);
    if (found == entries.end() || (*found)->event.state != State::Waiting || (*found)->event.paused == paused) return;
    (*found)->event.paused = paused;
    if (!paused) startCountdown(**found);
    events.publish((*found)->event);
}

void Approvals::settle(const Policy& policy) {
    entries.remove_if([&](auto& entry) {
        const auto decision = policy.decide(entry->event.host, entry->event.port);
        if (!decision.allowed && decision.unmatched) return false;
        allowedNext.erase({entry->event.host, entry->event.port});
        release(*entry, decision.allowed ? State::Allowed : State::Denied);
        return true;
    });
}

} // namespace airlock
