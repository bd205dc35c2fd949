// Tells an agent when a tool failed because the network policy blocked it.
#pragma once

#include "engine/events/events.h"

#include <list>

namespace airlock {

class AgentHooks final : public EventSink {
public:
    /// Notes what is denied or held.
    void publish(const Event& event) override;

    /// Records the start of a tool call. If too many are in progress, the oldest is forgotten.
    void begin(const std::string& id);
    /// Records the end of a tool call. Returns a message for the agent about what was blocked during it, or an empty
    /// string.
    std::string end(const std::string& id);

private:
    struct Call {
        std::string id;
        uint64_t began;
    };
    struct Block {
        std::string destination;
        uint64_t when = 0;
        bool waiting = false;
        /// No rule denies it, so a person can allow it.
        bool open = false;
    };

    Block& touch(const std::string& host, uint16_t port);

    /// Both lists have the oldest entry first.
    std::list<Call> calls;
    std::list<Block> blocks;
    uint64_t clock = 0;
};

} // namespace airlock
