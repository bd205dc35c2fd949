// The latest output of the sandbox's command, for a client that attaches.
#pragma once

#include "app/terminal/terminal_modes.h"
#include "engine/control/run_values.h"

#include <deque>

namespace airlock {

class OutputBuffer {
public:
    static constexpr size_t maxBytes = 1 << 20;

    /// Drops the oldest output when full. Terminal output must contain only whole escape sequences.
    void append(OutputStream stream, std::string_view bytes);

    /// The replay starts by restoring the terminal modes that the dropped output had set.
    std::vector<OutputChunk> replay() const;
    bool hasDropped() const { return isTrimmed; }

private:
    std::deque<OutputChunk> chunks;
    size_t weight = 0;
    TerminalModes droppedModes;
    bool isTrimmed = false;
};

} // namespace airlock
