// Where a run's traffic went, and what was denied.
#pragma once

#include "engine/events/events.h"

#include <map>

namespace airlock {

class TrafficSummary final : public EventSink {
public:
    /// Applies separately to allowed and denied destinations. Further destinations are only counted.
    static constexpr size_t maxDestinations = 1000;

    struct Destination {
        std::string host;
        uint16_t port = 0;
        /// Requests, and connections that carried none.
        uint64_t count = 0;
        /// Taken from the first attempt.
        std::string rule;
        std::string process;
        std::string reason;
        /// No rule covers it.
        bool unmatched = false;

        /// As a rule would name it.
        std::string pattern() const;
    };

    struct Side {
        uint64_t count = 0;
        /// How many of those went to destinations past the limit.
        uint64_t unlisted = 0;
        std::map<std::pair<std::string, uint16_t>, Destination> destinations;
    };

    void publish(const Event& event) override;

    Side allowed;
    Side denied;
};

} // namespace airlock
