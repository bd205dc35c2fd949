// A request for the user to approve a destination that no rule covers, and the possible answers.
#pragma once

#include "engine/events/traffic.h"

namespace airlock {

/// Published at every change, with the entry's full state.
struct ApprovalEvent {
    enum class State {
        /// A connection is held.
        Waiting,
        /// Nothing is held any more, but it can still be allowed for next time.
        Blocked,
        Allowed,
        Denied,
        /// It was evicted to make room for a newer entry.
        Dropped,
    };

    uint64_t id = 0;
    State state = State::Blocked;
    /// Canonical.
    std::string host;
    uint16_t port = 0;
    bool tls = false;
    /// Of the first request, if there was one.
    std::string method;
    std::string target;
    GuestProcess process;
    /// How often it has been tried.
    uint32_t count = 0;
    /// While it is waiting and not paused, when it will be denied.
    std::chrono::system_clock::time_point deadline;
    bool paused = false;

    bool isOpen() const { return state == State::Waiting || state == State::Blocked; }
};

struct Answer {
    /// `Me` is saved in airlock.local.toml, and `Team` in airlock.toml.
    enum class Span { Once, QuarterHour, Run, Me, Team };
    /// `Subdomains` is the host and its subdomains. A `Once` answer always covers the host and port.
    enum class Scope { Port, Host, Subdomains };

    bool allow = false;
    Span span = Span::Once;
    Scope scope = Scope::Port;
};

} // namespace airlock
