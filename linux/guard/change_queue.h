// The changes that airlock has yet to read. guard_protocol.h gives their format.
#pragma once

#include "linux/guard/guard_protocol.h"

#include <deque>
#include <set>
#include <string>

namespace airlock::guard {

class ChangeQueue {
public:
    /// It never waits for the descriptor.
    ChangeQueue(int descriptor, unsigned share);

    /// Past its limit, an overflow takes the place of all that is waiting.
    void add(ChangeHeader header, std::string_view name);
    /// Each cause is sent once.
    void addUnwatched(const char* cause);
    /// Writes what there is room for.
    void flush();
    /// What to wait on for more room. Negative if all is sent.
    int blockedDescriptor() const { return blocks.empty() ? -1 : descriptor; }

private:
    int descriptor;
    unsigned share;
    /// Each is small enough to be written whole or not at all.
    std::deque<std::string> blocks;
    std::set<std::string_view> unwatchedCauses;
};

} // namespace airlock::guard
