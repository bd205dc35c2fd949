// A sandbox's extra terminals, such as the app's tabs. They keep running and buffering output while no client is
// attached.
#pragma once

#include "app/service/held_process.h"

#include <map>

namespace airlock {

class HeldTerminals {
public:
    static constexpr size_t maxTerminals = 32;

    /// Throws Error if there are too many.
    uint32_t open(const std::function<kj::Own<HeldProcess>()>& start);
    /// Throws Error if there is no such terminal.
    HeldProcess& find(uint32_t id);
    kj::Promise<void> close(uint32_t id);
    /// Ends all terminals for their clients. Call when the sandbox stops.
    void abandon();

    std::vector<HeldTerminal> list() const;
    bool isAnyRunning() const;
    /// The one that was opened last. Null if all have been closed.
    HeldProcess* newest();
    /// The most urgent activity among the terminals.
    Activity activity() const;

private:
    std::map<uint32_t, kj::Own<HeldProcess>> terminals;
    /// Closed, and kept for as long as a client refers to one.
    std::vector<kj::Own<HeldProcess>> closed;
    uint32_t lastId = 0;
};

} // namespace airlock
