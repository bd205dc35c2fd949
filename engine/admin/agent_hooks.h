// Tells an agent that a tool failed because the sandbox blocked it, and not by chance.
#pragma once

#include "engine/events/events.h"

#include <list>

namespace airlock {

class AgentHooks final : public EventSink {
public:
    /// Notes what is denied or held.
    void publish(const Event& event) override;

    /// A tool call has begun. With too many under way, the oldest is forgotten.
    void begin(const std::string& id);
    /// It has ended. Returns what the agent should know of the time between; empty if nothing.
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

    /// The oldest first, in both.
    std::list<Call> calls;
    std::list<Block> blocks;
    uint64_t clock = 0;
};

} // namespace airlock
