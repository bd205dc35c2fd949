// A queue of host file changes that airlock has not read yet. guard_protocol.h defines the format.
#pragma once

#include "linux/guard/guard_protocol.h"

#include <deque>
#include <set>
#include <string>

namespace airlock::guard {

class ChangeQueue {
public:
    /// Writes to `descriptor` never block.
    ChangeQueue(int descriptor, unsigned share);

    /// If the queue is full, one overflow event replaces everything in it.
    void add(ChangeHeader header, std::string_view name);
    /// Each cause is sent once.
    void addUnwatched(const char* cause);
    /// Writes as much as fits in the pipe.
    void flush();
    /// The descriptor to poll for writing. Negative if the queue is empty.
    int blockedDescriptor() const { return blocks.empty() ? -1 : descriptor; }

private:
    int descriptor;
    unsigned share;
    /// Each block is at most PIPE_BUF bytes, so its write is atomic.
    std::deque<std::string> blocks;
    std::set<std::string_view> unwatchedCauses;
};

} // namespace airlock::guard
